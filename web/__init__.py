"""A fleet's folder as pages in a browser. It shows and edits; the analysis is the review's."""
