"""One downloaded file to rows."""
