"""Users' files: text as people save it, and sinter's CSV."""
