"""Tables in text files and workbooks: matrices and edge lists."""
