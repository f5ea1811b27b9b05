"""Problem files, and the starter that `trajcore init` prints."""
