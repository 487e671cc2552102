"""The commands. Each has a file of its name, unless ``group.SHARED_FILES`` puts it with others of the same job."""
