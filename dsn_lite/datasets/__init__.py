"""Where nights come from: public sets, own folders, downloads and the simulator."""
