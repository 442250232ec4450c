// An expansion chamber between two square ducts, along x, in metres.
SetFactory("OpenCASCADE");
DefineConstant[duct = 0.05, chamber = 0.15, length = 0.4, lead = 0.15];

Box(1) = {-lead, -duct / 2, -duct / 2, length + 2 * lead, duct, duct};
Box(2) = {0, -chamber / 2, -chamber / 2, length, chamber, chamber};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

e = duct / 100;
c = chamber / 2;
Physical Volume("air", 1) = {3};
Physical Surface("inlet", 2) = Surface In BoundingBox{-lead - e, -c, -c, -lead + e, c, c};
Physical Surface("outlet", 3) =
  Surface In BoundingBox{length + lead - e, -c, -c, length + lead + e, c, c};
Physical Surface("lining", 4) = Surface In BoundingBox{-e, -c - e, c - e, length + e, c + e, c + e};
