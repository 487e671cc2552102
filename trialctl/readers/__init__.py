"""Files as people save them: tables, designs and weather records."""
