"""A loaded recogniser behind HTTP, and the writing pad. It needs the extra `serve`."""
