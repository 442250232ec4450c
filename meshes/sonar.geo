// Half the section of a cylinder with round ends, in metres: x is the radius and y the axis.
SetFactory("OpenCASCADE");
DefineConstant[radius = 0.25, length = 2, gap = 0.25];

h = length / 2 - radius;
Point(1) = {0, -h, 0};
Point(2) = {0, h, 0};
For i In {0:1}
  r = radius + i * gap;
  n = 10 * (i + 1);
  Point(n) = {0, -h - r, 0};
  Point(n + 1) = {r, -h, 0};
  Point(n + 2) = {r, h, 0};
  Point(n + 3) = {0, h + r, 0};
  Circle(n) = {n, 1, n + 1};
  Line(n + 1) = {n + 1, n + 2};
  Circle(n + 2) = {n + 2, 2, n + 3};
EndFor
Line(1) = {23, 13};
Line(2) = {10, 20};
Curve Loop(1) = {20, 21, 22, 1, -12, -11, -10, 2};
Plane Surface(1) = {1};

Physical Surface("water") = {1};
Physical Curve("hull") = {10:12};
Physical Curve("far") = {20:22};
