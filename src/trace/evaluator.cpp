#include "trace/evaluator.hpp"

#include <deque>

#include "wire/packet/frame.hpp"

namespace weft::trace {
namespace {

namespace action = of::action;

// A switch allows each pass 4,096 resubmits. The other two limits only end a loop.
constexpr size_t most_lookups = 4096;
constexpr size_t deepest_resubmit = 128;
constexpr size_t most_passes = 64;

using Resumptions = std::deque<std::pair<uint8_t, Packet>>;

/// The state of one pass. As a visitor, it does one action.
class Execution {
 public:
  Execution(FlowTables& tables, Connections& connections, size_t bucket, Resumptions& later, Pass& pass)
      : tables_(&tables), connections_(&connections), bucket_(bucket), later_(&later), pass_(&pass) {}

  Result<> start(uint8_t table, const Packet& packet) {
    packet_ = packet;
    return (*this)(action::Resubmit{table});
  }

  Result<> operator()(const action::Resubmit& resubmit) {
    if (++lookups_ > most_lookups) return fail("it takes more than {} resubmits", most_lookups);
    const auto flows = tables_->match(pass_->host, resubmit.table, packet_);
    if (!flows) return std::unexpected(flows.error());
    pass_->events.push_back({.packet = packet_, .table = resubmit.table, .flows = *flows});
    return flows->empty() ? Result<>() : run(of::view_flow(*flows->front()).actions);
  }

  Result<> operator()(const action::Group& group) {
    const of::Entry* entry = tables_->group(pass_->host, group.id);
    auto buckets = entry != nullptr ? of::view_buckets(*entry) : std::vector<ByteView>();
    // Buckets that do the same count as one.
    buckets.erase(std::ranges::unique(buckets, std::ranges::equal).begin(), buckets.end());
    if (buckets.empty()) return fail("group {} is missing or empty", group.id);
    // What weftd does not answer goes on as it would without weftd.
    if (of::is_failover(*entry)) buckets.erase(buckets.begin(), buckets.end() - 1);
    const size_t chosen = bucket_ % buckets.size();
    pass_->events.push_back({.kind = Event::Kind::group,
                             .packet = packet_,
                             .group = group.id,
                             .bucket = chosen,
                             .buckets = buckets.size()});
    return (*this)(action::Clone{buckets[chosen]});
  }

  Result<> operator()(const action::Clone& clone) {
    const Packet before = packet_;
    Result<> done = run(clone.actions);
    packet_ = before;
    return done;
  }

  /// One packet is within any rate.
  Result<> operator()(action::Meter meter) {
    pass_->events.back().meters.push_back(tables_->meter(pass_->host, meter.id));
    return {};
  }

  Result<> operator()(const action::Output& output) {
    const auto* field = std::get_if<Field>(&output.to);
    const OfPort port = field != nullptr ? OfPort{packet_.number(*field)} : std::get<OfPort>(output.to);
    if (port.value != packet_.number(Field::in_port))
      pass_->events.push_back({.kind = Event::Kind::output, .packet = packet_, .port = port});
    return {};
  }

  /// The tracked packet is a copy, which goes on in a pass of its own.
  Result<> operator()(const of::Conntrack& conntrack) {
    const Packet tracked = connections_->track(packet_, conntrack);
    if (conntrack.table) later_->emplace_back(*conntrack.table, tracked);
    packet_.clear_conntrack();
    return {};
  }

  Result<> operator()(const of::Masked& change) { return write(change); }
  Result<> operator()(const action::Move& move) {
    return write({move.to, packet_.get(move.from), of::low_bits(move.bits)});
  }
  Result<> operator()(const action::Push& push) {
    stack_.push_back(packet_.get(push.field) & of::low_bits(push.bits));
    return {};
  }
  Result<> operator()(const action::Pop& pop) {
    if (stack_.empty()) return fail("an action pops the empty stack");
    packet_.set({pop.field, stack_.back(), of::low_bits(pop.bits)});
    stack_.pop_back();
    return {};
  }
  Result<> operator()(action::DecTtl /*unused*/) {
    const uint32_t ttl = packet_.number(Field::ip_ttl);
    if (ttl <= 1) return fail("an action decrements a TTL of {}", ttl);
    return write(Field::ip_ttl, ttl - 1);
  }
  Result<> operator()(const action::PushMpls& push) {
    packet_.set(Field::mpls_bos, 1U);
    return write(Field::eth_type, push.eth_type);
  }
  Result<> operator()(const action::PopMpls& pop) {
    packet_.set(Field::mpls_label, 0U).set(Field::mpls_bos, 0U);
    return write(Field::eth_type, pop.eth_type);
  }
  Result<> operator()(action::PushVlan /*unused*/) { return write(Field::vlan_vid, of::vlan_present); }
  Result<> operator()(action::PopVlan /*unused*/) { return write(Field::vlan_vid, 0); }
  Result<> operator()(action::CtClear /*unused*/) {
    packet_.clear_conntrack();
    return {};
  }
  Result<> operator()(const action::CheckLarger& check) {
    const bool larger = packet_.size() + packet::ethernet_header_size > check.length;
    return write({check.field, larger ? ~Bits{0} : 0, Bits{1} << check.bit});
  }

 private:
  Result<> run(ByteView bytes) {
    const auto actions = of::read_actions(bytes);
    if (!actions) return std::unexpected(actions.error());
    if (++depth_ > deepest_resubmit) return fail("resubmits nest more than {} deep", deepest_resubmit);
    for (const of::Action& next : *actions) {
      if (Result<> done = std::visit(*this, next); !done) return done;
    }
    --depth_;
    return {};
  }

  Result<> write(const of::Masked& change) {
    packet_.set(change);
    return {};
  }
  Result<> write(Field field, uint32_t value) { return write({field, value, ~Bits{0}}); }

  FlowTables* tables_;
  Connections* connections_;
  size_t bucket_;
  Resumptions* later_;
  Pass* pass_;
  Packet packet_;
  std::vector<Bits> stack_;
  size_t lookups_ = 0;
  size_t depth_ = 0;
};

}  // namespace

Result<std::vector<Pass>> Evaluator::receive(HostId host, const Packet& packet) {
  std::vector<Pass> passes;
  for (Resumptions waiting{{0, packet}}; !waiting.empty(); waiting.pop_front()) {
    if (passes.size() == most_passes) return fail("it passes conntrack more than {} times", most_passes);
    passes.push_back({host});
    Execution execution(tables_, connections_[host], bucket_, waiting, passes.back());
    const Result<> done = execution.start(waiting.front().first, waiting.front().second);
    if (!done) return std::unexpected(done.error());
  }
  return passes;
}

}  // namespace weft::trace
