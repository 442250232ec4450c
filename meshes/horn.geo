// Half the section of an exponential horn in a wall, in metres: x is the radius and y the axis.
SetFactory("OpenCASCADE");
DefineConstant[throat = 0.0125, mouth = 0.1, length = 0.2, dome = 0.15];

For i In {0:10}
  Point(10 + i) = {throat * (mouth / throat)^(i / 10), length * (i / 10 - 1), 0};
EndFor
Point(1) = {0, -length, 0};
Point(2) = {dome, 0, 0};
Point(3) = {0, 0, 0};
Point(4) = {0, dome, 0};
Line(1) = {1, 10};
Spline(2) = {10:20};
Line(3) = {20, 2};
Circle(4) = {2, 3, 4};
Line(5) = {4, 1};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

Physical Surface("air") = {1};
Physical Curve("throat") = {1};
Physical Curve("wall") = {2, 3};
Physical Curve("dome") = {4};
