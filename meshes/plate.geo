// A 0.4 m x 0.2 m plate with three cooled bolt holes.
// gmsh -2 plate.geo -format msh41 -o plate.msh
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.4, 0.2};
Disk(2) = {0.08, 0.06, 0, 0.018};
Disk(3) = {0.2, 0.14, 0, 0.018};
Disk(4) = {0.32, 0.06, 0, 0.018};
BooleanDifference(5) = {Surface{1}; Delete;}{Surface{2:4}; Delete;};

holes() = Curve In BoundingBox{0.01, 0.01, -1, 0.39, 0.19, 1};
rim() = Curve{:};
rim() -= holes();
Physical Curve("holes", 1) = {holes()};
Physical Curve("rim", 2) = {rim()};
Physical Surface("plate", 3) = {5};

Mesh.MeshSizeMax = 0.02;
Mesh.MeshSizeFromCurvature = 20;
