// A disc of radius 1/4 within a ring of radius 1/2, each with its own cell size.
DefineConstant[h1 = 0.04, h2 = 0.04, algorithm = 6];
Mesh.Algorithm = algorithm;  // 6 is Frontal-Delaunay, 5 Delaunay and 1 MeshAdapt

Point(1) = {0, 0, 0, h1};
For ring In {1:2}
  h = (ring == 1) ? Min(h1, h2) : h2;
  For i In {0:3}
    Point(10 * ring + i) = {ring / 4 * Cos(i * Pi / 2), ring / 4 * Sin(i * Pi / 2), 0, h};
  EndFor
  For i In {0:3}
    Circle(10 * ring + i) = {10 * ring + i, 1, 10 * ring + (i + 1) % 4};
  EndFor
  Curve Loop(ring) = {10 * ring:10 * ring + 3};
EndFor
Plane Surface(1) = {1};
Plane Surface(2) = {2, 1};

Physical Surface("core", 1) = {1};
Physical Surface("ring", 2) = {2};
Physical Curve("wall", 3) = {20:23};
