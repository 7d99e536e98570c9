#include "views/views.hpp"

#include <set>

#include "views/graph.hpp"
#include "views/listing.hpp"

namespace weft::views {
namespace {

/// Chooses the nodes to show: of those that a search selects, the most telling of each type.
class Excerpt {
 public:
  Excerpt(const SiteGraph& graph, const Listing& listing, const Query& query)
      : graph_(&graph), marks_(graph.nodes.size()) {
    for (const SiteGraph::Link& link : graph.links) {
      marks_[link.from].outward.push_back(link.to);
      marks_[link.to].inward.push_back(link.from);
    }
    const auto around = query.find("around");
    std::set<std::string_view> included;
    if (const auto given = query.find("include"); given != query.end())
      for (const std::string_view id : split(given->second, ',')) included.insert(id);
    for (size_t place = 0; place < marks_.size(); ++place) {
      const SiteGraph::Node& node = graph.nodes[place];
      marks_[place].included = included.contains(node.id) || included.contains(node.name);
      marks_[place].sought =
          (around == query.end() || around->second == node.id) &&
          (listing.finds(node.name) || listing.search == node.id || listing.finds_any(node.keywords));
    }
    select_along(&Marks::outward);
    select_along(&Marks::inward);
    // Networks go first: all else hangs on them, so the other types can follow their choice.
    for (const Type type : {Type::network, Type::router, Type::vpn, Type::peer, Type::host, Type::device})
      choose(type, listing.limit);
  }

  json::object describe() && {
    std::set<SiteGraph::Link> shown;
    for (const SiteGraph::Link& link : graph_->links) {
      if (marks_[link.from].shown && marks_[link.to].shown) shown.insert(link);
    }
    json::array links;
    for (const SiteGraph::Link& link : shown)
      links.push_back(
          json::object{{"from", reference(link.from)}, {"to", reference(link.to)}, {"kind", link.kind}});
    return {{"nodes", std::move(nodes_)}, {"links", std::move(links)}, {"totals", std::move(totals_)}};
  }

 private:
  using Type = SiteGraph::Type;

  struct Marks {
    std::vector<size_t> outward;
    std::vector<size_t> inward;
    bool included = false;
    bool sought = false;
    /// It is sought, or on a way through one that is.
    bool selected = false;
    bool beside_shown = false;
    bool shown = false;
  };

  void select_along(std::vector<size_t> Marks::* direction) {
    std::vector<bool> reached(marks_.size());
    std::vector<size_t> pending;
    for (size_t place = 0; place < marks_.size(); ++place) {
      if (marks_[place].sought) pending.push_back(place);
    }
    while (!pending.empty()) {
      const size_t place = pending.back();
      pending.pop_back();
      if (reached[place]) continue;
      reached[place] = marks_[place].selected = true;
      pending.insert(pending.end(), (marks_[place].*direction).begin(), (marks_[place].*direction).end());
    }
  }

  bool matters_more(size_t a, size_t b) const {
    const auto rank = [this](size_t place) {
      const Marks& marks = marks_[place];
      const auto& severity = graph_->nodes[place].severity;
      return std::tuple(!marks.included, !marks.sought, !severity, severity, !marks.beside_shown);
    };
    if (rank(a) != rank(b)) return rank(a) < rank(b);
    const auto order = compare_names(graph_->nodes[a].name, graph_->nodes[b].name);
    return order != 0 ? order < 0 : graph_->nodes[a].id < graph_->nodes[b].id;
  }

  void choose(Type type, size_t limit) {
    std::vector<size_t> selected;
    size_t all = 0;
    size_t faulty = 0;
    for (size_t place = 0; place < marks_.size(); ++place) {
      if (graph_->nodes[place].type != type) continue;
      ++all;
      faulty += graph_->nodes[place].severity == Severity::error ? 1 : 0;
      if (marks_[place].selected || marks_[place].included) selected.push_back(place);
    }
    totals_[SiteGraph::type_names.at(std::to_underlying(type))] =
        json::object{{"all", all}, {"faulty", faulty}, {"selected", selected.size()}};
    const Listing first{.limit = limit};
    for (const size_t place : first.page(selected, [this](size_t a, size_t b) { return matters_more(a, b); }))
      show_node(place);
  }

  void show_node(size_t place) {
    marks_[place].shown = true;
    for (const size_t other : marks_[place].outward) marks_[other].beside_shown = true;
    for (const size_t other : marks_[place].inward) marks_[other].beside_shown = true;
    const SiteGraph::Node& node = graph_->nodes[place];
    json::object shown = reference(place);
    shown["name"] = node.name;
    shown["severity"] = nullptr;
    if (node.severity) shown["severity"] = severity_names.at(std::to_underlying(*node.severity));
    shown["details"] = node.details();
    nodes_.push_back(std::move(shown));
  }

  json::object reference(size_t place) const {
    const SiteGraph::Node& node = graph_->nodes[place];
    return {{"type", SiteGraph::type_names.at(std::to_underlying(node.type))}, {"id", node.id}};
  }

  const SiteGraph* graph_;
  std::vector<Marks> marks_;
  json::array nodes_;
  json::object totals_;
};

}  // namespace

View topology(const Backend& backend, const Query& query) {
  const auto listing = Listing::from(query, {"search", "around", "include", "limit"});
  if (!listing) return std::unexpected(Refusal{listing.error().message});
  const std::vector<Problem> all_alerts = alerts(backend);
  const SiteGraph graph = site_graph(backend, all_alerts);
  json::object view = Excerpt(graph, *listing, query).describe();

  json::object& by_severity = view["alerts"].emplace_object();
  for (const Severity severity : {Severity::error, Severity::warning, Severity::waiting}) {
    by_severity[severity_names.at(std::to_underlying(severity))] =
        std::ranges::count(all_alerts, severity, &Problem::severity);
  }
  view["counts"] = counts(backend);
  return json::serialize(view);
}

}  // namespace weft::views
