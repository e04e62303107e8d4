// A channel of 4 m x 1 m in three reaches: free, treatable and protected.
// gmsh -2 channel.geo -format msh41 -o channel.msh
ends[] = {0, 1, 3, 4};
For k In {0:3}
  Point(k + 1) = {ends[k], 0, 0};
  Point(k + 5) = {ends[k], 1, 0};
  Line(k + 1) = {k + 1, k + 5};
  Transfinite Curve{k + 1} = 5;
EndFor
For k In {0:2}
  Line(k + 5) = {k + 1, k + 2};
  Line(k + 8) = {k + 5, k + 6};
  Transfinite Curve{k + 5, k + 8} = 4 * (ends[k + 1] - ends[k]) + 1;
  Curve Loop(k + 1) = {k + 5, k + 2, -(k + 8), -(k + 1)};
  Plane Surface(k + 1) = {k + 1};
EndFor
Transfinite Surface{1:3};
Recombine Surface{1:3};

Physical Curve("inlet", 1) = {1};
Physical Curve("outlet", 2) = {4};
Physical Curve("banks", 3) = {5:10};
Physical Surface("upstream", 4) = {1};
Physical Surface("treatable", 5) = {2};
Physical Surface("protected", 6) = {3};
