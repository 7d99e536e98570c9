#include "south/bgp/outbox.hpp"

namespace weft::south {
namespace {

/// Withdrawals get the lowest groups and so go last: a route that moves to another RD is never absent.
uint32_t update_group(bgp::Family family, const bgp::Advertisement* advertisement) {
  const uint32_t number = std::to_underlying(family);
  if (advertisement == nullptr) return number;
  return static_cast<uint32_t>(hash_of(advertisement->forwarding, number)) | 1U << 31;
}

}  // namespace

void BgpOutbox::changed(std::span<const bgp::RouteKey> keys) {
  for (const bgp::RouteKey& key : keys) {
    if (dialect_.families.contains(key.family())) changed_.insert(key);
  }
}

void BgpOutbox::start_round() {
  const bgp::FamilySet whole = std::exchange(whole_, {});
  if (!whole.empty()) {
    source_->for_each([&](const bgp::RouteKey& key, const bgp::Advertisement& advertisement) {
      if (whole.contains(key.family())) round_.push_back({update_group(key.family(), &advertisement), key});
    });
  }
  for (const bgp::RouteKey& key : std::exchange(changed_, {})) {
    const bgp::Advertisement* advertisement = source_->find(key);
    if (advertisement != nullptr && whole.contains(key.family())) continue;
    round_.push_back({update_group(key.family(), advertisement), key});
  }
  std::ranges::sort(round_, {}, &Item::group);
}

Result<> BgpOutbox::drain(Bytes& out, size_t budget) {
  if (round_.empty()) start_round();
  Result<> result;
  // Consecutive routes of one family, with one set of attributes or else all withdrawn.
  std::vector<bgp::Route> run;
  bool announcing = false;
  bgp::Forwarding forwarding;
  const auto flush = [&] {
    if (!announcing) {
      bgp::encode_withdrawals(out, run);
    } else if (const Result<> sent = bgp::encode_announcements(out, dialect_, forwarding, run); !sent) {
      bgp::encode_withdrawals(out, run);
      result = fail("cannot advertise {} in {}: {}", run[0].key.prefix, run[0].key.rd, sent.error().message);
    }
    run.clear();
  };

  for (; budget != 0 && !round_.empty(); --budget, round_.pop_back()) {
    const bgp::RouteKey& key = round_.back().key;
    const bgp::Advertisement* advertisement = source_->find(key);
    const bool present = advertisement != nullptr;
    if (run.empty() || run[0].key.family() != key.family() || present != announcing ||
        (present && advertisement->forwarding != forwarding)) {
      flush();
      announcing = present;
      if (present) forwarding = advertisement->forwarding;
    }
    run.push_back({key, present ? advertisement->labels : bgp::Labels{}});
  }
  flush();

  if (!round_.empty()) return result;
  round_.shrink_to_fit();
  if (is_end_of_rib_due()) {
    end_of_rib_unsent_ = false;
    for (const bgp::Family family : dialect_.families.list()) bgp::encode_end_of_rib(out, family);
  }
  return result;
}

}  // namespace weft::south
