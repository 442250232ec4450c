// Half the section of a round muffler, in metres: x is the radius and y the axis.
// A perforated pipe runs through a chamber, whose outer part is filled with wool.
DefineConstant[pipe = 0.025, core = 0.06, shell = 0.08, length = 0.3, lead = 0.05];

Point(1) = {0, -lead, 0};
Point(2) = {pipe, -lead, 0};
Point(3) = {pipe, 0, 0};
Point(4) = {core, 0, 0};
Point(5) = {shell, 0, 0};
Point(6) = {shell, length, 0};
Point(7) = {core, length, 0};
Point(8) = {pipe, length, 0};
Point(9) = {pipe, length + lead, 0};
Point(10) = {0, length + lead, 0};
For i In {1:10}
  Line(i) = {i, i % 10 + 1};
EndFor
Line(11) = {3, 8};
Line(12) = {4, 7};
Curve Loop(1) = {1, 2, 11, 8, 9, 10};
Curve Loop(2) = {3, 12, 7, -11};
Curve Loop(3) = {4, 5, 6, -12};
For i In {1:3}
  Plane Surface(i) = {i};
EndFor

Physical Surface("air") = {1, 2};
Physical Surface("wool") = {3};
Physical Curve("inlet") = {1};
Physical Curve("outlet") = {9};
Physical Curve("perforate") = {11};
Physical Curve("wall") = {2:8};
