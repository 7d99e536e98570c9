// What a switch may claim to be. A certificate with no names stands for a plain connection, and allows any.
#pragma once

#include "base/time.hpp"
#include "model/observations.hpp"

namespace weft::south {

using CertifiedNames = std::span<const std::string>;

/// A certificate for a.example covers that name and `a`, in any case. Wildcards cover nothing.
bool certifies(CertifiedNames certificate, std::string_view name);

/// Drops the names that are not the host's to claim, and fails if none is left.
Result<> keep_certified_names(CertifiedNames certificate, model::Host& host);

/// A datapath id belongs to the host that first joined with it: `known`, or null if none has.
Result<> check_owner(CertifiedNames certificate, HostId id, const model::Host* known);

/// Longer than the 8 s that Open vSwitch waits between attempts to connect.
constexpr std::chrono::seconds redial_timeout{15};
/// Whether `claimant` may have the datapath id of `known`, which has been away for some time.
Result<> check_same_machine(const model::Host& claimant, const model::Host& known, Duration away);

}  // namespace weft::south
