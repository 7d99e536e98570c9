"""Other people's BGP daemons, behind one interface."""
