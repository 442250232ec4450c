// The unit square, split at x = 1/2 into two media with their own cell sizes.
DefineConstant[h1 = 1/16, h2 = 1/16, algorithm = 6];
Mesh.Algorithm = algorithm;  // 6 is Frontal-Delaunay, 5 Delaunay and 1 MeshAdapt
h = Min(h1, h2);

Point(1) = {0, 0, 0, h1};
Point(2) = {0.5, 0, 0, h};
Point(3) = {1, 0, 0, h2};
Point(4) = {1, 1, 0, h2};
Point(5) = {0.5, 1, 0, h};
Point(6) = {0, 1, 0, h1};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6};
Curve Loop(2) = {2, 3, 4, -7};
Plane Surface(1) = {1};
Plane Surface(2) = {2};

Physical Surface("left", 1) = {1};
Physical Surface("right", 2) = {2};
Physical Curve("outer", 3) = {1:6};
