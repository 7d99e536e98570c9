#include "south/switch/watch.hpp"

namespace weft::south {
namespace {

constexpr uint32_t watch_xid = UINT32_MAX;

}  // namespace

void Watch::start(Bytes& out) {
  if (state_ != State::off) return;
  state_ = State::on;
  of::encode(out, of::Type::set_async, watch_xid, of::forward_requests);
  of::encode_monitor_request(out, watch_xid, true);
}

void Watch::stop(Bytes& out) {
  drops_.reset();
  if (state_ != State::on) return;
  state_ = State::off;
  of::encode_monitor_request(out, watch_xid, false);
}

bool Watch::takes_error(uint32_t xid) {
  if (xid == watch_xid) state_ = State::unsupported;
  return xid == watch_xid;
}

void Watch::comparison_ended(Time now) {
  rested_ = now + std::min<Duration>(4 * (now - began_), std::chrono::seconds(10));
}

Duration Watch::patience(Time now) const {
  // Long enough for the whole of a small script to be one repair.
  return std::max<Duration>(rested_ - now, std::chrono::milliseconds(50));
}

void Watch::read_drops(const of::DumpPart& part, const std::function<void(uint32_t, uint64_t)>& count) {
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
