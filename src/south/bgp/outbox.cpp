#include "south/bgp/outbox.hpp"

namespace weft::south {
namespace {

/// Withdrawals get the lowest groups and so go last: a route that moves to another RD is never absent.
uint32_t update_group(bgp::Family family, const bgp::Advertisement* advertisement) {
  const uint32_t number = std::to_underlying(family);
  if (advertisement == nullptr) return number;
  // A reflector waits for these before it sends its routes.
  if (family == bgp::Family::rt_constraint) return UINT32_MAX;
  return static_cast<uint32_t>(hash_of(advertisement->forwarding, number)) | 1U << 31;
}

}  // namespace

void BgpOutbox::changed(std::span<const bgp::RouteKey> keys) {
  for (const bgp::RouteKey& key : keys) {
    if (dialect_.families.contains(key.family()) && policy_.permits(key)) changed_.insert(key);
  }
}

void BgpOutbox::set_policy(ExportPolicy policy) {
  if (policy == policy_) return;
  source_->for_each([&](const bgp::RouteKey& key, const bgp::Advertisement& /*advertisement*/) {
    if (dialect_.families.contains(key.family()) && (policy_.permits(key) || policy.permits(key)))
      changed_.insert(key);
  });
  policy_ = std::move(policy);
}

void BgpOutbox::start_round() {
  const bgp::FamilySet whole = std::exchange(whole_, {});
  if (!whole.empty()) {
    source_->for_each([&](const bgp::RouteKey& key, const bgp::Advertisement& advertisement) {
      if (whole.contains(key.family()) && policy_.permits(key))
        round_.push_back({update_group(key.family(), &advertisement), key});
    });
  }
  for (const bgp::RouteKey& key : std::exchange(changed_, {})) {
    const bgp::Advertisement* advertisement = find(key);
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
    if (run.empty()) return;
    const bool memberships = run[0].key.type == bgp::RouteType::membership;
    if (memberships) {
      Bytes as;
      ByteWriter(as).u32(dialect_.local_as);
      for (bgp::Route& route : run) route.key.ethernet_tag = ByteReader(as).array<4>();
    }
    if (!announcing) {
      bgp::encode_withdrawals(out, run);
    } else if (const Result<> sent = bgp::encode_announcements(
                   out, dialect_, memberships ? forwarding : policy_.apply(forwarding), run);
               !sent) {
      bgp::encode_withdrawals(out, run);
      result = fail("cannot advertise {} in {}: {}", run[0].key.prefix, run[0].key.rd, sent.error().message);
    }
    run.clear();
  };

  for (; budget != 0 && !round_.empty(); --budget, round_.pop_back()) {
    const bgp::RouteKey& key = round_.back().key;
    const bgp::Advertisement* advertisement = find(key);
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
