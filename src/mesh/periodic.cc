#include "spoc/mesh/periodic.h"

#include <algorithm>
#include <set>

#include <fmt/format.h>

#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

/// Of the size of a face: mesh files give their coordinates with few digits.
constexpr double match_share = 1e-4;

/// Every rank holds all faces of the boundaries that may be periodic.
struct Face {
  GlobalIndex cell;
  int side;
  int tag;
  int n_corners;
  Point centre;
  std::array<Point, 4> places;
  std::array<GlobalIndex, 4> nodes;

  double size() const { return n_corners == 1 ? 1 : length_of(from_to(centre, places[0])); }
};

/// Takes faces with the `sources` tags to those with the `targets` tags.
struct Link {
  AffineMap map;
  std::vector<bool> sources;
  std::vector<bool> targets;
  /// For a pair that the user has named: then every face needs a partner.
  std::string names;
  bool keeps_faces = false;
};

std::vector<Face> gather_faces(const MeshLevel& mesh, const std::vector<bool>& is_wanted) {
  std::vector<Face> faces;
  for (const BoundaryFace& own : mesh.boundary) {
    if (own.cell >= mesh.cells->n_owned() || !is_wanted[own.tag]) continue;
    Face& face = faces.emplace_back(
        Face{mesh.cells->global_index(own.cell), own.side, own.tag, 0, {}, {}, {}});
    for (int c = 0; c < mesh.n_corners(); ++c) {
      if (!mesh.reference.side_has_corner(own.side, c)) continue;
      face.places[face.n_corners] = mesh.points[mesh.nodes_of(own.cell)[c]];
      face.nodes[face.n_corners++] = mesh.nodes->global_index(mesh.nodes_of(own.cell)[c]);
    }
    for (int c = 0; c < face.n_corners; ++c)
      for (int d = 0; d < 3; ++d) face.centre[d] += face.places[c][d] / face.n_corners;
  }
  return all_gather(mesh.nodes->comm(), faces);
}

/// Which nodes are one, and which faces vanish.
class Seams {
 public:
  Seams(const MeshLevel& mesh, const std::vector<Link>& links, int n_tags) {
    std::vector<bool> is_wanted(n_tags);
    for (const Link& link : links)
      for (int tag = 0; tag < n_tags; ++tag)
        is_wanted[tag] = is_wanted[tag] || link.sources[tag] || link.targets[tag];
    faces_ = gather_faces(mesh, is_wanted);
    std::sort(faces_.begin(), faces_.end(),
              [](const Face& a, const Face& b) { return height(a.centre) < height(b.centre); });
    for (const Link& link : links) join(link);
  }

  GlobalIndex first_of(GlobalIndex node) const {
    for (auto next = earlier_.find(node); next != earlier_.end(); next = earlier_.find(node))
      node = next->second;
    return node;
  }

  bool joins_nodes() const { return !earlier_.empty(); }

  /// By cell and side
  std::set<std::pair<GlobalIndex, int>> joined_faces;
  /// The names of the first pair that does not match
  std::string mismatch;

 private:
  /// Along a direction that no plane of a part is likely to be square to.
  static double height(const Point& x) {
    return 0.6180339887 * x[0] + 0.5457 * x[1] + 0.5658329 * x[2];
  }

  void join(const Link& link) {
    std::ptrdiff_t unmatched = 0;
    for (const Face& face : faces_) {
      unmatched += (link.sources[face.tag] ? 1 : 0) + (link.targets[face.tag] ? 1 : 0);
      if (!link.sources[face.tag]) continue;
      const Point image = link.map(face.centre);
      const double tolerance = match_share * face.size();
      auto other = std::partition_point(faces_.begin(), faces_.end(), [&](const Face& f) {
        return height(f.centre) < height(image) - tolerance;
      });
      for (; other != faces_.end() && height(other->centre) <= height(image) + tolerance; ++other)
        if (link.targets[other->tag] && &*other != &face && join(link, face, *other, tolerance))
          unmatched -= 2;
    }
    if (unmatched > 0 && mismatch.empty()) mismatch = link.names;
  }

  bool join(const Link& link, const Face& face, const Face& other, double tolerance) {
    std::array<GlobalIndex, 4> partners{};
    for (int c = 0; c < face.n_corners; ++c) {
      const Point image = link.map(face.places[c]);
      int k = 0;
      while (k < other.n_corners && !(length_of(from_to(image, other.places[k])) <= tolerance)) ++k;
      if (k == other.n_corners) return false;
      partners[c] = other.nodes[k];
    }
    for (int c = 0; c < face.n_corners; ++c) {
      const GlobalIndex a = first_of(face.nodes[c]);
      const GlobalIndex b = first_of(partners[c]);
      if (a != b) earlier_[std::max(a, b)] = std::min(a, b);
    }
    if (!link.keeps_faces) joined_faces.insert({{face.cell, face.side}, {other.cell, other.side}});
    return true;
  }

  std::vector<Face> faces_;
  std::map<GlobalIndex, GlobalIndex> earlier_;
};

MeshLevel joined(MeshLevel open, const Seams& seams) {
  const LocalIndex n_cells = open.cells->n_owned();
  OwnedCells owned;
  owned.reference = open.reference;

  owned.keys = open.keys;
  owned.cell_tags.assign(open.cell_tags.begin(), open.cell_tags.begin() + n_cells);
  owned.hanging.resize(n_cells);
  std::vector<GlobalIndex> numbers(open.nodes->n_local());
  for (LocalIndex i = 0; i < open.nodes->n_local(); ++i)
    numbers[i] = seams.first_of(open.nodes->global_index(i));
  for (LocalIndex i = 0; i < open.nodes->n_owned(); ++i) {
    owned.points.push_back(open.points[i]);
    owned.line_keys.push_back(numbers[i] == open.nodes->global_index(i) ? i : OwnedCells::unused);
  }
  for (LocalIndex cell = 0; cell < n_cells; ++cell)
    for (int c = 0; c < open.n_corners(); ++c)
      owned.cell_nodes.push_back(numbers[open.nodes_of(cell)[c]]);
  for (const BoundaryFace& face : open.boundary)
    if (face.cell < n_cells &&
        seams.joined_faces.count({open.cells->global_index(face.cell), face.side}) == 0)
      owned.boundary.push_back(face);

  MeshLevel mesh = make_mesh_level(open.nodes->comm(), std::move(owned));
  mesh.is_axisymmetric = open.is_axisymmetric;
  mesh.file_corners = open.file_corners;
  mesh.set_unwrapped(std::move(open));
  return mesh;
}

class PeriodicForest : public Forest {
 public:
  PeriodicForest(std::unique_ptr<Forest> open, const MeshSettings& settings)
      : open_(std::move(open)), origin_(settings.periodic_origin) {
    labels = open_->labels;
    const Groups& groups = labels.boundaries;
    std::vector<bool> is_free(groups.n_tags);
    for (int tag = 0; tag < groups.n_tags; ++tag)
      is_free[tag] = !groups.is_inner(tag) && !groups.is_in_contact(tag);
    for (const std::string& name : settings.boundaries_with_conditions)
      if (const Groups::Group* group = groups.find(name))
        for (const int tag : group->tags) is_free[tag] = false;
    const MeshLevel mesh = open_->extract();
    for (const auto& names : settings.periodic_pairs)
      links_.push_back(translation(mesh, names, is_free));
    if (settings.takes_periodic_from_file && !labels.periodic_maps.empty())
      add_links_of_file(mesh, is_free);
    for (const ContactPair& pair : labels.contacts)
      if (pair.is_bonded && dimension() > 1)
        links_.push_back({{}, pair.tags[0], pair.tags[1], "", true});
  }

  GlobalIndex n_cells() const override { return open_->n_cells(); }
  int dimension() const override { return open_->dimension(); }
  const Communicator& comm() const override { return open_->comm(); }
  void refine_all() override { open_->refine_all(); }

  void refine(const std::vector<bool>& flags) override {
    if (!links_.empty() && comm().any(std::count(flags.begin(), flags.end(), false) > 0))
      throw InputError(origin_ + ": periodic meshes are only refined everywhere");
    open_->refine(flags);
  }

  MeshLevel extract() const override {
    MeshLevel mesh = open_->extract();
    if (links_.empty()) return mesh;
    const Seams seams(mesh, links_, labels.boundaries.n_tags);
    if (!seams.mismatch.empty())
      throw InputError(
          fmt::format("{}: the meshes of {} are no translates of each other; in Gmsh, use Periodic "
                      "Curve or Periodic Surface",
                      origin_, seams.mismatch));
    return seams.joins_nodes() ? joined(std::move(mesh), seams) : std::move(mesh);
  }

 private:
  void add_links_of_file(const MeshLevel& mesh, const std::vector<bool>& is_free) {
    for (const AffineMap& map : labels.periodic_maps) links_.push_back({map, is_free, is_free, ""});
    const std::size_t n_faces = Seams(mesh, links_, labels.boundaries.n_tags).joined_faces.size();
    if (n_faces == 0) links_.clear();
    labels.notes.push_back(
        fmt::format("the file's $Periodic joins {} pairs of faces; boundaries that are named in a "
                    "condition stay apart, and with Mesh/Periodic = none all do",
                    n_faces / 2));
  }

  Link translation(const MeshLevel& mesh, const std::array<std::string, 2>& names,
                   const std::vector<bool>& is_free) const {
    const Groups& groups = labels.boundaries;
    std::array<std::vector<bool>, 2> tags;
    std::array<Extent, 2> boxes;
    for (int k = 0; k < 2; ++k) {
      const Groups::Group* const group = groups.find(names[k]);
      if (group == nullptr)
        throw InputError(fmt::format("{}: the mesh has no boundary '{}'; use one of: {}", origin_,
                                     printable(names[k]), groups.list()));
      tags[k].resize(groups.n_tags);
      for (const int tag : group->tags) {
        if (!is_free[tag])
          throw InputError(fmt::format(
              "{}: '{}' lies inside the part or has a condition, so it cannot be periodic", origin_,
              printable(names[k])));
        tags[k][tag] = true;
      }
      for (const Face& face : gather_faces(mesh, tags[k]))
        for (int c = 0; c < face.n_corners; ++c) boxes[k].include(face.places[c]);
    }
    Link link{{},
              tags[0],
              tags[1],
              fmt::format("'{}' and '{}'", printable(names[0]), printable(names[1]))};
    link.map.shift = from_to(boxes[0].low, boxes[1].low);
    return link;
  }

  std::unique_ptr<Forest> open_;
  std::string origin_;
  std::vector<Link> links_;
};

}  // namespace

std::unique_ptr<Forest> with_periodic_boundaries(std::unique_ptr<Forest> forest,
                                                 const MeshSettings& settings) {
  const std::vector<ContactPair>& contacts = forest->labels.contacts;
  if (std::none_of(contacts.begin(), contacts.end(),
                   [](const auto& pair) { return pair.is_bonded; }) &&
      settings.periodic_pairs.empty() &&
      (!settings.takes_periodic_from_file || forest->labels.periodic_maps.empty()))
    return forest;
  return std::make_unique<PeriodicForest>(std::move(forest), settings);
}

}  // namespace spoc
