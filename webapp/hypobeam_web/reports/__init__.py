"""Reports: a draft that analysts edit, its frozen versions, and the links that share them."""
