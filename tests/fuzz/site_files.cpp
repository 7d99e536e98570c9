// A site file, from its bytes through YAML to changes of an empty site, and back out through an export.
#include <sys/mman.h>

#include "cli/yaml.hpp"
#include "fuzz.hpp"
#include "net/derivation.hpp"
#include "site/site.hpp"

namespace weft::fuzz {
namespace {

namespace json = boost::json;

/// The body of /v1/apply, unless `weft` would refuse the file.
std::optional<json::value> request_for(std::string_view text) {
  static const std::string path = fmt::format("/proc/self/fd/{}", memfd_create("site", 0));
  std::ofstream(path) << text;
  try {
    return json::object{{"files", cli::read_yaml(path)}, {"prune", true}};
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

Bytes contents_of(const std::filesystem::path& path) {
  std::ifstream file(path);
  return {std::istreambuf_iterator(file), {}};
}

}  // namespace

void run(ByteView input) {
  const auto request = request_for(chars_of(input));
  if (!request) return;
  model::State state;
  model::Documents documents;
  net::Derivation derivation(state, {});
  const auto compile = [&] { return site::compile(*request, documents, state, site::Secrets::compared); };
  const auto edit = compile();
  if (!edit) return;
  for (const model::Change& change : edit->changes) {
    or_throw(model::apply(state, change.record));
    documents.apply(change.record);
  }
  if (!derivation.conflicts().empty()) return;

  const auto again = compile();
  require(again && again->summary.at("objects").as_array().empty(), "applying a file again changes nothing");
  const json::object exported = site::export_site(documents, std::nullopt).value();
  require(request_for(cli::yaml_text(exported.at("site"))).has_value(), "an export is YAML");
}

std::vector<Bytes> seeds() {
  const std::filesystem::path checkout = WEFT_CHECKOUT;
  std::vector<Bytes> all{contents_of(checkout / "tests/system/site_with_everything.yaml"),
                         bytes_of(std::string_view("\xff\xfe{\0}\0", 6))};
  for (const auto& file : std::filesystem::recursive_directory_iterator(checkout / "examples")) {
    if (file.path().extension() == ".yaml") all.push_back(contents_of(file));
  }
  // The order of a directory differs between machines.
  std::ranges::sort(all);
  return all;
}

}  // namespace weft::fuzz
