#include "registry.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <utility>

// A sink that hands its input to a Python function, and publishes the messages that it returns.
//
// A Python block could do the same, but each of its calls costs more than the receiver spends on a
// few thousand samples, and it needs two more blocks to see the end of its input.
class StreamListener : public gr::block
{
public:
    // `take(items, ended)` gets memory that is valid during the call. It returns the messages for
    // the port, and lines for the log. `missing()`, unless it is None, then tells how many more
    // items must come before `take` can have any message. Until then they are gathered here.
    StreamListener(const std::string& name, int item_size, const std::string& port, py::object take,
                   py::object missing)
        : gr::block(name, gr::io_signature::make(1, 1, item_size), gr::io_signature::make(0, 0, 0)),
          d_item_size(item_size), d_port(pmt::intern(port)), d_take(std::move(take)),
          d_missing(std::move(missing))
    {
        message_port_register_out(d_port);
    }

    ~StreamListener() override
    {
        const py::handle take = d_take.release(), missing = d_missing.release();
        if (Py_IsInitialized()) {
            const py::gil_scoped_acquire python;
            take.dec_ref();
            missing.dec_ref();
        }
    }

    // A sink is not called once its input is empty and over. So the last item that it has seen
    // stays in the buffer until then.
    void forecast(int, gr_vector_int& required) override
    {
        required[0] = detail()->input(0)->done() ? 1 : 1 + seen();
    }

    int general_work(int, gr_vector_int& counts, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        const int count = counts[0], old = seen();
        const bool ended = is_over_after(count);
        const char* items = static_cast<const char*>(inputs[0]) + old * d_item_size;
        size_t bytes = (count - old) * d_item_size;
        if (!d_gathered.empty() || bytes < d_wanted_bytes) {
            d_gathered.insert(d_gathered.end(), items, items + bytes);
            items = d_gathered.data();
            bytes = d_gathered.size();
        }
        // An exception would end this thread alone, and the flowgraph would hang.
        if ((ended || bytes >= d_wanted_bytes) && !hand_over(items, bytes, ended))
            return WORK_DONE;
        d_seen_until = ended ? 0 : nitems_read(0) + count;
        consume(0, ended ? count : count - 1);
        return ended ? WORK_DONE : 0;
    }

private:
    using Answer = std::pair<std::vector<pmt::pmt_t>, std::vector<std::string>>;

    // So much stays in the cache, and makes the cost of a call to Python negligible.
    static constexpr size_t kMostGatheredBytes = 1 << 18;

    // Returns whether Python took the items without an exception.
    bool hand_over(const char* items, size_t bytes, bool ended)
    {
        Answer answer;
        {
            py::gil_scoped_acquire python;
            hold_thread_state(python, !ended);
            try {
                answer = d_take(py::memoryview::from_memory(items, bytes), ended).cast<Answer>();
                const size_t missing = d_missing.is_none() ? 0 : d_missing().cast<size_t>();
                d_wanted_bytes = std::min(missing * d_item_size, kMostGatheredBytes);
            } catch (const std::exception& error) {
                d_logger->error("stopped: {}", error.what());
                return false;
            }
        }
        d_gathered.clear();
        for (const pmt::pmt_t& message : answer.first)
            message_port_pub(d_port, message);
        for (const std::string& line : answer.second)
            d_logger->warn("{}", line);
        return true;
    }

    // Unless a thread's state is held, Python maps and unmaps a stack for it in each call. A
    // flowgraph that is stopped leaves those few kB behind: stop() must not wait for the GIL, since
    // a flowgraph that is being collected holds it while it waits for this thread.
    static void hold_thread_state(py::gil_scoped_acquire& python, bool hold)
    {
        thread_local bool is_held = false;
        if (std::exchange(is_held, hold) != hold)
            hold ? python.inc_ref() : python.dec_ref();
    }

    int seen() { return d_seen_until == nitems_read(0) + 1; }

    bool is_over_after(int count)
    {
        const auto reader = detail()->input(0);
        const gr::thread::scoped_lock hold(*reader->mutex());
        return reader->done() && reader->items_available() == count;
    }

    const size_t d_item_size;
    const pmt::pmt_t d_port;
    py::object d_take, d_missing;
    std::vector<char> d_gathered;
    size_t d_wanted_bytes = 0;
    uint64_t d_seen_until = 0;
};

TWOFACED_BIND(stream_listener, m)
{
    py::class_<StreamListener, gr::block, gr::basic_block, std::shared_ptr<StreamListener>>(
        m, "stream_listener")
        .def(py::init<const std::string&, int, const std::string&, py::object, py::object>(),
             py::arg("name"), py::arg("item_size"), py::arg("port"), py::arg("take"),
             py::arg("missing") = py::none());
}
