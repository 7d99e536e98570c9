// What a switch's certificate lets it claim. With no names, the connection is plain and may claim anything.
#pragma once

#include "model/observations.hpp"

namespace weft::south {

using CertifiedNames = std::span<const std::string>;

/// A certificate for a.example covers that name and `a`, in any case. Wildcards cover nothing.
bool certifies(CertifiedNames certificate, std::string_view name);

/// Drops the names that are not the host's to claim, and fails if none is left.
Result<> keep_certified_names(CertifiedNames certificate, model::Host& host);

/// A datapath id belongs to the host that first joined with it: `known`, or null if none has.
Result<> check_owner(CertifiedNames certificate, HostId id, const model::Host* known);

}  // namespace weft::south
