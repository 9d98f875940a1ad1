"""The 3D pictures: movies, stills, the window and the ParaView series."""
