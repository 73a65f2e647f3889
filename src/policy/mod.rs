//! Rule files, settings and layers, merged into the one policy that is in force.
