"""Tables of any form, as rows of text."""
