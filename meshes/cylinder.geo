// A cylinder's cross-section, cut out of a disc.
SetFactory("OpenCASCADE");
DefineConstant[radius = 0.5, extent = 4];

Circle(1) = {0, 0, 0, radius};
Circle(2) = {0, 0, 0, extent};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Plane Surface(1) = {2, 1};

Physical Surface("air", 1) = {1};
Physical Curve("cylinder", 2) = {1};
Physical Curve("far", 3) = {2};
