"""The study file and its older versions, and the copy that a browser keeps."""
