"""Read a lab's own recordings, with their markers, in the forms that labs save them."""
