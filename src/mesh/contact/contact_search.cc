// The owner of a face on a pair's first side finds its overlaps, and asks the owners of the other
// faces for their shape functions there.
#include "spoc/mesh/contact/contact_search.h"

#include <boost/geometry/geometries/adapted/std_array.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

#include "spoc/base/all_to_all.h"
#include "spoc/base/timer.h"
#include "spoc/mesh/contact/facet.h"
#include "spoc/mesh/point_location.h"
#include "spoc/mesh/quadratic_elements.h"

namespace spoc {
namespace {

namespace geometry = boost::geometry;
using BoxCorner = geometry::model::point<double, 3, geometry::cs::cartesian>;
using SearchBox = geometry::model::box<BoxCorner>;

SearchBox box_of(const Extent& e) {
  return {{e.low[0], e.low[1], e.low[2]}, {e.high[0], e.high[1], e.high[2]}};
}

bool meet(const Extent& a, const Extent& b) {
  for (int d = 0; d < 3; ++d)
    if (a.low[d] > b.high[d] || b.low[d] > a.high[d]) return false;
  return true;
}

/// The shape functions of a cell's element, at a place in the cell's own coordinates.
NodeWeights shapes_at(const MeshLevel& mesh, LocalIndex cell, const Point& local) {
  return weights_in_element(
      mesh, cell,
      mesh.is_quadratic ? mesh.reference.place_in_parent(cell % mesh.cells_per_element(), local)
                        : local);
}

// Central differences are exact, as no shape function has a higher degree than 2 in one direction.
void add_gradients(const MeshLevel& mesh, LocalIndex cell, const Point& local,
                   std::vector<Point>& gradients) {
  ElementPlaces places{};
  if (mesh.is_quadratic)
    places = QuadraticElement(mesh, cell).places;
  else
    std::copy_n(mesh.corners(cell).begin(), max_corners, places.begin());
  std::array<std::array<double, 4>, 4> edges{};
  std::array<std::array<double, 4>, max_element_nodes> slopes{};
  int count = 0;
  for (int d = 0; d < mesh.dimension(); ++d)
    for (const double sign : {-1.0, 1.0}) {
      Point beside = local;
      beside[d] += sign / 2;
      const NodeWeights shapes = shapes_at(mesh, cell, beside);
      count = shapes.count;
      for (int i = 0; i < count; ++i) {
        slopes[i][d] += sign * shapes.weights[i];
        for (int e = 0; e < 3; ++e)
          edges[d][e] += sign * shapes.weights[i] * (places[i][e] - places[0][e]);
      }
    }
  for (int i = 0; i < count; ++i) {
    const std::array<double, 4> solved = solve_small(edges, slopes[i], mesh.dimension());
    Point& gradient = gradients.emplace_back();
    std::copy_n(solved.begin(), mesh.dimension(), gradient.begin());
  }
}

class ContactSearch {
 public:
  ContactSearch(MeshLevel& mesh, const MeshLabels& labels)
      : mesh_(mesh),
        comm_(mesh.nodes->comm()),
        labels_(labels),
        // Exact for the product of two shape functions, with the radius if there is one
        n_points_((mesh.is_quadratic ? 3 : 2) +
                  (mesh.dimension() == 3 && !mesh.reference.is_simplex ? 1 : 0) *
                      (mesh.is_quadratic ? 2 : 1)) {}

  void run() {
    for (std::size_t pair = 0; pair < labels_.contacts.size(); ++pair)
      add_pair(static_cast<int>(pair));
    const std::vector<Link> links = all_to_all(comm_, links_by_owner());
    std::vector<GlobalIndex> needed;
    for (const std::vector<GlobalIndex>& nodes : nodes_)
      needed.insert(needed.end(), nodes.begin(), nodes.end());
    for (const Link& link : links) needed.push_back(link[1]);
    mesh_.add_ghost_nodes(std::move(needed));

    const Layout& layout = *mesh_.nodes;
    for (std::size_t k = 0; k < nodes_.size(); ++k)
      for (const GlobalIndex node : nodes_[k])
        mesh_.contacts[k].nodes.push_back(layout.local_index(node));
    for (const Link& link : links)
      mesh_.contact_links.push_back({layout.local_index(link[0]), layout.local_index(link[1])});
    sort_uniquely(mesh_.contact_links);
  }

 private:
  using Link = std::array<GlobalIndex, 2>;
  struct Touch {
    const Facet* first;
    const Facet* second;
    Overlap overlap;
  };
  struct Question {
    LocalIndex cell;
    Point local;
  };
  /// The shape functions that are not 0 on a face
  struct Trace {
    int count = 0;
    std::array<GlobalIndex, 9> nodes{};
    std::array<double, 9> values{};
  };

  template <class Item>
  static void sort_uniquely(std::vector<Item>& items) {
    std::sort(items.begin(), items.end());
    items.erase(std::unique(items.begin(), items.end()), items.end());
  }

  std::vector<Facet> own_facets(const std::vector<bool>& tags) const {
    std::vector<Facet> facets;
    for (const BoundaryFace& face : mesh_.boundary)
      if (face.cell < mesh_.cells->n_owned() && tags[face.tag] &&
          labels_.boundaries.is_in_contact(face.tag))
        facets.emplace_back(mesh_, face);
    return facets;
  }

  /// Those of all ranks that may touch one of `firsts`.
  std::vector<Facet> facets_near(const std::vector<Facet>& firsts,
                                 const std::vector<bool>& tags) const {
    Extent own;
    for (const Facet& facet : firsts)
      for (const Point& end : {facet.surroundings().low, facet.surroundings().high})
        own.include(end);
    const std::vector<Extent> boxes = all_gather(comm_, std::vector{own});
    std::vector<std::vector<Facet>> outgoing(comm_.size());
    for (const Facet& facet : own_facets(tags)) {
      const Extent box = facet.surroundings();
      for (int rank = 0; rank < comm_.size(); ++rank)
        if (meet(box, boxes[rank])) outgoing[rank].push_back(facet);
    }
    return all_to_all(comm_, outgoing);
  }

  /// The two sides of a cut match. Within one group, a thin sheet must not touch its own back.
  bool may_touch(const ContactPair& pair, const Touch& touch) const {
    const Facet& first = *touch.first;
    const Facet& second = *touch.second;
    if (touch.overlap.points.empty()) return false;
    if (labels_.boundaries.is_inner(first.tag) || labels_.boundaries.is_inner(second.tag))
      return touch.overlap.is_match;
    const double reach = std::max(first.reach(), second.reach());
    const double deepest = pair.tags[1][first.tag] ? first.depth * first.fineness / 4 : reach;
    return touch.overlap.gap <= reach && touch.overlap.gap >= -deepest;
  }

  /// Of several layers that cover one place, the nearest has it.
  static bool is_hidden(const Touch& touch, const std::vector<Touch>& all) {
    return std::any_of(all.begin(), all.end(), [&](const Touch& other) {
      return std::abs(other.overlap.gap) < std::abs(touch.overlap.gap) - 1e-6 * touch.first->size &&
             covers(*touch.first, *other.second, touch.overlap.centre);
    });
  }

  std::vector<Touch> touches_of(const ContactPair& pair, const std::vector<Facet>& firsts,
                                const std::vector<Facet>& seconds) const {
    using Entry = std::pair<SearchBox, const Facet*>;
    std::vector<Entry> entries;
    entries.reserve(seconds.size());
    for (const Facet& facet : seconds) entries.emplace_back(box_of(facet.surroundings()), &facet);
    const geometry::index::rtree<Entry, geometry::index::quadratic<16>> tree(entries);
    std::vector<Touch> all;
    for (const Facet& first : firsts) {
      entries.clear();
      tree.query(geometry::index::intersects(box_of(first.surroundings())),
                 std::back_inserter(entries));
      std::vector<Touch> found;
      for (const Entry& entry : entries) {
        if (labels_.boundaries.is_inner(first.tag) && !is_at_same_place(first, *entry.second))
          continue;
        Touch touch{&first, entry.second, overlap_of(first, *entry.second, n_points_)};
        if (may_touch(pair, touch)) found.push_back(std::move(touch));
      }
      for (const Touch& touch : found) {
        const Facet& second = *touch.second;
        const bool is_found_twice = pair.tags[1][first.tag] && pair.tags[0][second.tag];
        if (!is_hidden(touch, found) && (!is_found_twice || first.number < second.number))
          all.push_back(touch);
      }
    }
    return all;
  }

  static bool is_at_same_place(const Facet& a, const Facet& b) {
    const Facet::Weights sum{1, 1, 1, 1};
    return length_of(from_to(a.place_of(sum), b.place_of(sum))) < 1e-3 * a.size;
  }

  Trace trace_at(const Question& question) const {
    constexpr double rounding = 1e-13;
    const NodeWeights shapes = shapes_at(mesh_, question.cell, question.local);
    Trace trace;
    for (int i = 0; i < shapes.count; ++i) {
      if (std::abs(shapes.weights[i]) < rounding) continue;
      trace.nodes.at(trace.count) = mesh_.nodes->global_index(shapes.nodes[i]);
      trace.values[trace.count++] = shapes.weights[i];
    }
    return trace;
  }

  void add_pair(int index) {
    const ContactPair& pair = labels_.contacts[index];
    const std::vector<Facet> firsts = own_facets(pair.tags[0]);
    const std::vector<Facet> seconds = facets_near(firsts, pair.tags[1]);
    const std::vector<Touch> touches = touches_of(pair, firsts, seconds);
    std::vector<Question> questions;
    std::vector<int> ranks;
    for (const Touch& touch : touches)
      for (const Overlap::GaussPoint& point : touch.overlap.points) {
        questions.push_back(
            {touch.second->cell, touch.second->local_place(mesh_.reference, point.in_second)});
        ranks.push_back(touch.second->rank);
      }
    const std::vector<Trace> traces = ask_ranks<Trace>(
        comm_, questions, ranks, [&](const Question& question) { return trace_at(question); });
    const Trace* next = traces.data();
    for (const Touch& touch : touches) {
      add_patch(index, touch, next);
      next += touch.overlap.points.size();
    }
  }

  /// `others` has the second side's trace at each point.
  void add_patch(int index, const Touch& touch, const Trace* others) {
    const Facet& first = *touch.first;
    const std::vector<Overlap::GaussPoint>& points = touch.overlap.points;
    const bool is_bonded = labels_.contacts[index].is_bonded;
    ContactPatch& patch = mesh_.contacts.emplace_back();
    patch.pair = index;
    patch.cell_tags = {first.cell_tag, touch.second->cell_tag};
    patch.normal = first.normal;
    patch.depth = first.depth;
    patch.gap = touch.overlap.gap;

    std::vector<Trace> own;
    for (const Overlap::GaussPoint& point : points) {
      const Point local = first.local_place(mesh_.reference, point.in_first);
      const Point& place = patch.places.emplace_back(first.place_of(point.in_first));
      patch.weights.push_back(point.weight * (mesh_.is_axisymmetric ? 2 * M_PI * place[0] : 1));
      own.push_back(trace_at({first.cell, local}));
      if (is_bonded) add_gradients(mesh_, first.cell, local, patch.gradients);
    }

    std::vector<GlobalIndex>& nodes = nodes_.emplace_back();
    const NodeWeights of_element = shapes_at(mesh_, first.cell, {});
    for (int i = 0; is_bonded && i < of_element.count; ++i)
      nodes.push_back(mesh_.nodes->global_index(of_element.nodes[i]));
    struct Jump {
      std::size_t point;
      std::size_t node;
      double value;
    };
    std::vector<Jump> jumps;
    const auto add_side = [&](const Trace* traces, int start, double sign) {
      for (std::size_t q = 0; q < points.size(); ++q)
        for (int i = 0; i < traces[q].count; ++i) {
          const std::size_t k =
              std::find(nodes.begin() + start, nodes.end(), traces[q].nodes[i]) - nodes.begin();
          if (k == nodes.size()) nodes.push_back(traces[q].nodes[i]);
          jumps.push_back({q, k, sign * traces[q].values[i]});
        }
    };
    add_side(own.data(), 0, 1);
    add_side(others, patch.n_first = static_cast<int>(nodes.size()), -1);
    patch.jumps.resize(points.size() * nodes.size());
    for (const Jump& jump : jumps) patch.jumps[jump.point * nodes.size() + jump.node] += jump.value;
  }

  std::vector<std::vector<Link>> links_by_owner() const {
    const std::vector<GlobalIndex> offsets = comm_.offsets(mesh_.nodes->n_owned());
    std::vector<std::vector<Link>> links(comm_.size());
    for (std::size_t k = 0; k < nodes_.size(); ++k)
      for (int i = 0; i < mesh_.contacts[k].n_first; ++i)
        for (std::size_t j = mesh_.contacts[k].n_first; j < nodes_[k].size(); ++j)
          for (const Link link :
               {Link{nodes_[k][i], nodes_[k][j]}, Link{nodes_[k][j], nodes_[k][i]}})
            links[owner_of(link[0], offsets)].push_back(link);
    for (std::vector<Link>& of_rank : links) sort_uniquely(of_rank);
    return links;
  }

  MeshLevel& mesh_;
  Communicator comm_;
  const MeshLabels& labels_;
  int n_points_;
  /// Of each patch, until the mesh has them as ghosts
  std::vector<std::vector<GlobalIndex>> nodes_;
};

}  // namespace

MeshLevel with_contacts(MeshLevel mesh, const MeshLabels& labels) {
  if (labels.boundaries.contact_tags.empty()) return mesh;
  const ScopedTimer timer("contact");
  ContactSearch(mesh, labels).run();
  return mesh;
}

}  // namespace spoc
