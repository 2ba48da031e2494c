#include "bind_coder.h"
#include "kernels/mixed_decoder.h"

TWOFACED_BIND(mixed, m)
{
    using namespace twofaced;
    py::class_<MixedGraph>(m, "MixedGraph")
        .def(py::init<double, int, std::string>())
        .def("encode", [](const MixedGraph& graph, const Array<uint8_t>& x) {
            const size_t frames = x.size() / graph.frame_len();
            return collect<uint8_t>([&](auto& sink) {
                graph.encode(x.data(), sink.append(frames * graph.frame_len()), frames);
            });
        });

    py::class_<MixedDecoder>(m, "MixedDecoder")
        .def(py::init<MixedGraph, int, int>())
        .def("decode", [](const MixedDecoder& decoder, const Array<float>& llr,
                          const Array<double>& p, bool estimate) {
            const size_t frame_len = decoder.graph().frame_len(), frames = llr.size() / frame_len;
            const MixedPrior prior{p.data(), size_t(p.size()), estimate};
            std::vector<MixedReport> reports;
            const auto x = collect<uint8_t>([&](auto& sink) {
                reports =
                    decoder.decode(llr.data(), prior, sink.append(frames * frame_len), frames);
            });
            Array<bool> ok(frames);
            Array<int32_t> iterations(frames);
            for (size_t frame = 0; frame < frames; ++frame) {
                ok.mutable_at(frame) = reports[frame].ok;
                iterations.mutable_at(frame) = reports[frame].iterations;
            }
            return py::make_tuple(x, ok, iterations);
        });
}
