// Any sequence of changes ends in the same outputs as deriving from scratch.
#include <set>

#include "random_site.hpp"
#include "world.hpp"

namespace weft::net {
namespace {

Options options_for(unsigned seed) {
  return {.nd_by_controller = seed % 3 == 0,
          .export_unique_local = seed % 5 == 0,
          .advertise_tenant_prefixes = seed % 2 == 0,
          .distributed_ipv6_egress = seed % 4 < 2,
          .distributed_floating_ips = seed % 3 != 1};
}

/// What the runs have reached, so that the test cannot pass by deriving nothing.
struct Reached {
  std::set<Origin> origins;
  std::set<size_t> hop_kinds;
  std::set<MacEntry::Origin> mac_origins;
  bool groups = false;
  bool conflicts = false;
  bool forwardings = false;
  bool subports = false;
  bool leaks = false;
  bool names = false;

  void note(const World& world) {
    for (const auto& [key, route] : world.fib()) {
      origins.insert(route.origin);
      hop_kinds.insert(route.paths.front().hop.index());
      groups |= route.paths.size() > 1;
    }
    for (const auto& [key, entries] : world.derivation.switching.macs)
      mac_origins.insert(entries.front().origin);
    conflicts |= world.derivation.problems.conflicts.size() > 0;
    forwardings |= world.derivation.nat.forwardings.size() > 0;
    for (const auto& [id, bound] : world.derivation.switching.bindings) subports |= bound.front().vlan != 0;
    leaks |= world.derivation.l3vpn.leaked.size() > 0;
    names |= world.derivation.guest_services.names.size() > 0;
  }
};

void expect_same_from_scratch(World& lived, const std::map<uint64_t, Edit>& latest, std::mt19937& random) {
  std::vector<const Edit*> edits;
  edits.reserve(latest.size());
  for (const auto& [target, edit] : latest) edits.push_back(&edit);
  std::ranges::shuffle(edits, random);
  World fresh(lived.derivation.options, lived.stored);
  for (const Edit* edit : edits) edit->apply(fresh.state);
  fresh.settle();

  EXPECT_EQ(lived.problems(), fresh.problems());
  EXPECT_TRUE(lived.fib() == fresh.fib());
  EXPECT_TRUE(lived.switches == fresh.switches);
  EXPECT_TRUE(lived.advertised() == fresh.advertised());
  EXPECT_TRUE(lived.other_outputs() == fresh.other_outputs());
  EXPECT_EQ(lived.stored, fresh.stored) << "a restart changed an allocation";
}

/// Views work out for themselves what rules derive only for a VRF that a host needs.
void expect_views_to_agree(const World& world) {
  std::map<RouteKey, Route> viewed;
  for (const auto& [id, vrf] : world.derivation.routing.vrfs) {
    if (!world.derivation.routing.placed.contains(id)) continue;
    for (const auto& [key, paths] : world.state.rib) {
      if (const auto route = received_route(world.derivation, id, key.prefix))
        viewed[{id, key.prefix}] = *route;
    }
  }
  auto derived = world.fib();
  std::erase_if(derived, [](const auto& entry) { return entry.second.origin != Origin::bgp; });
  EXPECT_TRUE(viewed == derived);
}

void expect_nothing_left(World& world, const std::map<uint64_t, Edit>& latest) {
  for (const auto& [target, edit] : latest) edit.erase(world.state);
  world.settle();
  EXPECT_TRUE(world.switches.empty());
  EXPECT_TRUE(world.other_outputs().empty());
  EXPECT_TRUE(world.fib().empty());
  EXPECT_EQ(world.problems(), std::set<std::string>{});
  for (const auto& [key, value] : world.stored) EXPECT_EQ(key.second, "#next") << key.first;
}

void run_seed(unsigned seed, Reached& reached) {
  SCOPED_TRACE(fmt::format("seed {}", seed));
  std::mt19937 random(seed);
  World world(options_for(seed));
  std::map<uint64_t, Edit> latest;
  for (unsigned step = 1; step <= 600 && !testing::Test::HasFailure(); ++step) {
    Edit edit = random_edit(random);
    edit.apply(world.state);
    latest[edit.target] = std::move(edit);
    // Changes also arrive while the engine is part of the way through.
    switch (random() % 8) {
      case 0: world.state.engine.run(random() % 50); break;
      case 1: world.derivation.conflicts(); break;
      case 2: world.settle(HostId{1}); break;
      case 3: world.settle(); break;
      default: break;
    }
    if (step % 150 != 0) continue;
    world.settle();
    reached.note(world);
    expect_views_to_agree(world);
    expect_same_from_scratch(world, latest, random);
  }
  expect_nothing_left(world, latest);
}

TEST(Property, AnyHistoryEndsAsIfDerivedFromScratch) {
  const char* asked = std::getenv("WEFT_PROPERTY_SEEDS");
  const unsigned seeds = parse_number<unsigned>(asked != nullptr ? asked : "").value_or(60);
  Reached reached;
  for (unsigned seed = 1; seed <= seeds && !HasFailure(); ++seed) run_seed(seed, reached);
  EXPECT_EQ(reached.origins.size(), static_cast<size_t>(Origin::bgp) + 1);
  EXPECT_EQ(reached.hop_kinds.size(), std::variant_size_v<Hop>);
  EXPECT_EQ(reached.mac_origins.size(), static_cast<size_t>(MacEntry::Origin::device) + 1);
  EXPECT_TRUE(reached.groups);
  EXPECT_TRUE(reached.conflicts);
  EXPECT_TRUE(reached.forwardings);
  EXPECT_TRUE(reached.subports);
  EXPECT_TRUE(reached.leaks);
  EXPECT_TRUE(reached.names);
}

/// Hands over the leader's allocations one at a time, which is harder than any store's batches.
void replicate(const World& leader, World& follower, std::mt19937& random) {
  std::vector<World::Stored::key_type> keys;
  for (const World::Stored* stored : {&leader.stored, &std::as_const(follower.stored)}) {
    for (const auto& [key, value] : *stored) keys.push_back(key);
  }
  std::ranges::shuffle(keys, random);
  for (const auto& key : keys) {
    const auto found = leader.stored.find(key);
    for (const auto& [name, allocations] : follower.state.allocations()) {
      if (name != key.first) continue;
      allocations->restore(key.second,
                           found == leader.stored.end() ? std::nullopt : std::optional(found->second));
    }
    if (random() % 8 == 0) follower.state.engine.run();
  }
  follower.stored = leader.stored;
}

bool is_waiting(World& world) {
  return std::ranges::any_of(world.state.allocations(),
                             [](const auto& named) { return named.second->is_waiting(); });
}

void set_following(World& world, bool following) {
  for (const auto& [name, allocations] : world.state.allocations()) allocations->follow(following);
}

TEST(Property, AFollowerDerivesWhatItsLeaderDoesAndCanTakeOver) {
  unsigned waits = 0;
  for (unsigned seed = 1; seed <= 20 && !HasFailure(); ++seed) {
    SCOPED_TRACE(fmt::format("seed {}", seed));
    std::mt19937 random(seed);
    World first(options_for(seed));
    World second(options_for(seed));
    World* leader = &first;
    World* follower = &second;
    set_following(*follower, true);
    for (unsigned step = 1; step <= 400 && !HasFailure(); ++step) {
      const Edit edit = random_edit(random);
      edit.apply(leader->state);
      edit.apply(follower->state);
      if (random() % 4 != 0) continue;
      leader->settle();
      follower->state.engine.run();
      if (is_waiting(*follower)) ++waits;
      replicate(*leader, *follower, random);
      if (random() % 8 == 0) {
        set_following(*leader, true);
        set_following(*follower, false);
        std::swap(leader, follower);
      }
      leader->settle();
      follower->settle();
      EXPECT_FALSE(is_waiting(*follower));
      EXPECT_EQ(leader->stored, follower->stored);
      EXPECT_TRUE(leader->switches == follower->switches);
      EXPECT_TRUE(leader->advertised() == follower->advertised());
    }
  }
  EXPECT_GT(waits, 0U);
}

}  // namespace
}  // namespace weft::net
