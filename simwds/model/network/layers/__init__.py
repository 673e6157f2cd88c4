"""A network from GIS layers. The modules that need shapely and pyproj are imported only for one."""
