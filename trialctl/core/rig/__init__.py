"""The life-test scheme: units that run side by side on a rig, and are looked at on its clock."""
