// A quarter of the slab and its bar, in metres. The outside is z = 0.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 0.5, 0.5, 0.2};
Box(2) = {0, 0, 0, 0.05, 0.025, 0.6};
BooleanFragments{Volume{1, 2}; Delete;}{}

e = 1e-5;
bar() = Volume In BoundingBox{-e, -e, -e, 0.05 + e, 0.025 + e, 1};
slab() = Volume{:};
slab() -= bar();
Physical Volume("bar") = bar();
Physical Volume("slab") = slab();

inside() = Surface In BoundingBox{-e, -e, 0.2 - e, 1, 1, 1};
inside() -= Surface In BoundingBox{-e, -e, 0.2 - e, 0.05 + e, 0.025 + e, 0.2 + e};
inside() -= Surface In BoundingBox{-e, -e, 0.2 - e, e, 1, 1};
inside() -= Surface In BoundingBox{-e, -e, 0.2 - e, 1, e, 1};
Physical Surface("inside") = inside();
Physical Surface("outside") = Surface In BoundingBox{-e, -e, -e, 1, 1, e};

// Small elements along the bar, and smallest where it leaves the slab
Field[1] = MathEval;
Field[1].F = "0.012 + 0.35 * Sqrt((x - 0.025)^2 + (y - 0.012)^2) + 0.08 * Abs(Abs(z - 0.1) - 0.1)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
