#include "south/switch/flow_monitor.hpp"

namespace weft::south {
namespace {

constexpr uint32_t monitor_xid = UINT32_MAX;

}  // namespace

void FlowMonitor::start(Bytes& out) {
  if (state_ != State::off) return;
  state_ = State::on;
  of::encode(out, of::Type::set_async, monitor_xid, of::forward_requests);
  of::encode_monitor_request(out, monitor_xid, true);
}

void FlowMonitor::stop(Bytes& out) {
  drops_.reset();
  if (state_ != State::on) return;
  state_ = State::off;
  of::encode_monitor_request(out, monitor_xid, false);
}

bool FlowMonitor::takes_error(uint32_t xid) {
  if (xid == monitor_xid) state_ = State::unsupported;
  return xid == monitor_xid;
}

void FlowMonitor::comparison_ended(Time now) {
  next_comparison_ = now + std::min<Duration>(4 * (now - began_), std::chrono::seconds(10));
}

Duration FlowMonitor::comparison_delay(Time now) const {
  // Long enough for the whole of a small script to be one repair.
  return std::max<Duration>(next_comparison_ - now, std::chrono::milliseconds(50));
}

void FlowMonitor::read_drops(const of::DumpPart& part, const std::function<void(uint32_t, uint64_t)>& count) {
  constexpr size_t most_meters = 1 << 17;
  for (const auto& [meter, total] : part.meter_drops) {
    if (next_drops_.size() == most_meters) break;
    next_drops_[meter] = total;
    if (!drops_) continue;
    // A meter that was made again counts from zero.
    const uint64_t before = drops_->contains(meter) ? drops_->at(meter) : 0;
    if (total != before) count(meter, total > before ? total - before : total);
  }
  if (!part.more) drops_ = std::exchange(next_drops_, {});
}

}  // namespace weft::south
