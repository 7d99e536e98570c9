// A switch's error messages (OpenFlow 1.5.1 section 7.5.4).
#include "wire/openflow/layout.hpp"
#include "wire/openflow/messages.hpp"

namespace weft::of {
namespace {

struct ErrorType {
  uint16_t type;
  std::string_view prefix;
  /// In the order of their codes.
  std::string_view names;
};

constexpr uint16_t bundle_failed = 17;

constexpr auto error_types = std::to_array<ErrorType>({
    {0, "OFPHFC", "INCOMPATIBLE EPERM"},
    {1, "OFPBRC",
     "BAD_VERSION BAD_TYPE BAD_STAT BAD_VENDOR BAD_SUBTYPE EPERM BAD_LEN BUFFER_EMPTY BUFFER_UNKNOWN "
     "BAD_TABLE_ID IS_SECONDARY BAD_PORT BAD_PACKET MULTIPART_BUFFER_OVERFLOW"},
    {2, "OFPBAC",
     "BAD_TYPE BAD_LEN BAD_VENDOR BAD_VENDOR_TYPE BAD_OUT_PORT BAD_ARGUMENT EPERM TOO_MANY BAD_QUEUE "
     "BAD_OUT_GROUP MATCH_INCONSISTENT UNSUPPORTED_ORDER BAD_TAG BAD_SET_TYPE BAD_SET_LEN BAD_SET_ARGUMENT "
     "BAD_SET_MASK BAD_METER"},
    {3, "OFPBIC",
     "UNKNOWN_INST UNSUP_INST BAD_TABLE_ID UNSUP_METADATA UNSUP_METADATA_MASK BAD_EXPERIMENTER BAD_EXP_TYPE "
     "BAD_LEN EPERM DUP_INST"},
    {4, "OFPBMC",
     "BAD_TYPE BAD_LEN BAD_TAG BAD_DL_ADDR_MASK BAD_NW_ADDR_MASK BAD_WILDCARDS BAD_FIELD BAD_VALUE BAD_MASK "
     "BAD_PREREQ DUP_FIELD EPERM"},
    {5, "OFPFMFC", "UNKNOWN TABLE_FULL BAD_TABLE_ID OVERLAP EPERM BAD_TIMEOUT BAD_COMMAND BAD_FLAGS"},
    {6, "OFPGMFC",
     "GROUP_EXISTS INVALID_GROUP WEIGHT_UNSUPPORTED OUT_OF_GROUPS OUT_OF_BUCKETS CHAINING_UNSUPPORTED "
     "WATCH_UNSUPPORTED LOOP UNKNOWN_GROUP CHAINED_GROUP BAD_TYPE BAD_COMMAND BAD_BUCKET BAD_WATCH EPERM "
     "UNKNOWN_BUCKET BUCKET_EXISTS"},
    {11, "OFPRRFC", "STALE UNSUP BAD_ROLE ID_UNSUP ID_IN_USE"},
    {12, "OFPMMFC",
     "UNKNOWN METER_EXISTS INVALID_METER UNKNOWN_METER BAD_COMMAND BAD_FLAGS BAD_RATE BAD_BURST BAD_BAND "
     "BAD_BAND_VALUE OUT_OF_METERS OUT_OF_BANDS"},
    {14, "OFPBPC",
     "BAD_TYPE BAD_LEN BAD_VALUE TOO_MANY DUP_TYPE BAD_EXPERIMENTER BAD_EXP_TYPE BAD_EXP_VALUE EPERM"},
    {bundle_failed, "OFPBFC",
     "UNKNOWN EPERM BAD_ID BUNDLE_EXIST BUNDLE_CLOSED OUT_OF_BUNDLES BAD_TYPE BAD_FLAGS MSG_BAD_LEN "
     "MSG_BAD_XID "
     "MSG_UNSUP MSG_CONFLICT MSG_TOO_MANY MSG_FAILED TIMEOUT BUNDLE_IN_PROGRESS"},
});

std::string error_name(uint16_t type, uint16_t code) {
  const auto* known = std::ranges::find(error_types, type, &ErrorType::type);
  if (known != error_types.end()) {
    const auto names = split(known->names, ' ');
    if (code < names.size()) return fmt::format("{}_{}", known->prefix, names[code]);
  }
  return fmt::format("error type {} code {}", type, code);
}

/// An error carries at least the first 64 bytes of the request, which is enough to name an entry.
void read_failed_request(ByteReader in, SwitchError& error) {
  const auto read_type = [&] {
    in.skip(1);
    const auto type = static_cast<Type>(in.u8());
    in.skip(6);
    return type;
  };
  error.request = read_type();
  if (error.request == Type::bundle_add) {
    in.skip(8);
    error.request = read_type();
  }
  if (error.request == Type::flow_mod) {
    error.entry = {Entry::Kind::flow, in.u64()};
  } else if (error.request == Type::group_mod || error.request == Type::meter_mod) {
    in.skip(4);
    error.entry = {error.request == Type::group_mod ? Entry::Kind::group : Entry::Kind::meter, in.u32()};
  }
  if (!in.ok()) error.entry.reset();
}

}  // namespace

Result<SwitchError> decode_error(ByteView body) {
  constexpr uint16_t message_failed = 13;
  ByteReader in(body);
  const uint16_t type = in.u16();
  const uint16_t code = in.u16();
  SwitchError error;
  error.name = type == experimenter_type ? fmt::format("error {} of vendor {:#x}", code, in.u32())
                                         : error_name(type, code);
  if (!in.ok()) return fail("an error message is cut short");
  error.is_echo_of_cause = type == bundle_failed && code == message_failed;
  read_failed_request(in, error);
  return error;
}

}  // namespace weft::of
