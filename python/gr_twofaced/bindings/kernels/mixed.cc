#include "bind_coder.h"
#include "kernels/elastic_graph.h"
#include "kernels/mixed_decoder.h"

TWOFACED_BIND(mixed, m)
{
    using namespace twofaced;
    py::class_<MixedGraph>(m, "MixedGraph")
        .def(py::init<double, int, std::string>())
        .def("with_slips", &MixedGraph::with_slips)
        .def("encode", [](const MixedGraph& graph, const Array<uint8_t>& x) {
            const size_t frames = x.size() / graph.frame_len();
            return collect<uint8_t>([&](auto& sink) {
                graph.encode(x.data(), sink.append(frames * graph.symbols()), frames);
            });
        });

    m.def("elastic_graph", elastic_graph);
    // For the design tool, which tries weights that are not in the table.
    m.def("designed_graph", [](int bits, int symbols, int light_weight,
                               const std::vector<std::array<int, 3>>& columns) {
        ElasticDesign design{0, 0, 0, light_weight, {}};
        for (const auto& [share, light, heavy] : columns)
            design.columns.push_back({share, light, heavy});
        return MixedGraph(elastic_matrix(bits, symbols, design));
    });

    py::class_<MixedDecoder>(m, "MixedDecoder")
        .def(py::init<MixedGraph, int, int>())
        .def("decode", [](const MixedDecoder& decoder, const Array<float>& llr,
                          const Array<double>& p, bool estimate, bool soft, bool give_up) {
            const size_t frame_len = decoder.graph().frame_len();
            const size_t frames = llr.size() / decoder.graph().symbols();
            Array<float> sent_llr = soft ? Array<float>(llr.size()) : Array<float>();
            const MixedPrior prior{p.data(), size_t(p.size()), estimate};
            std::vector<MixedReport> reports;
            const auto x = collect<uint8_t>([&](auto& sink) {
                reports = decoder.decode(llr.data(), prior, sink.append(frames * frame_len), frames,
                                         {sent_llr.mutable_data(), give_up});
            });
            Array<bool> ok(frames);
            Array<int32_t> iterations(frames);
            for (size_t frame = 0; frame < frames; ++frame) {
                ok.mutable_at(frame) = reports[frame].ok;
                iterations.mutable_at(frame) = reports[frame].iterations;
            }
            return py::make_tuple(x, ok, iterations, soft ? sent_llr.object() : py::none());
        });
}
