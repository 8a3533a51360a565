"""Ctrl-C, a client's cancel call and the time limits, in a Python host."""

import duckdb
import pytest

from tests.host.guest import gof
from tests.support import one


@pytest.mark.slow
def test_ctrl_c_stops_a_query_wherever_its_kernel_runs_as_one_exception(in_a_process):
    in_a_process("""
        constant = "SELECT swap_cva(copula('t', 0.5, 4), 0.02, 0.03, 0.3, 99, 365)"
        rows(con, constant.replace("99, 365", "1"))
        # The main thread is left waiting for a helper when its own row is done.
        uneven = '''SELECT copula_gof(i, sin(i), 'frank', n_boot := if(g = {}, 300, 1000000))
                    FROM range(1000) t(i), range(2) u(g) GROUP BY g'''
        in_lambda = '''SELECT list_transform([list({'x': sin(i), 'y': i::DOUBLE})], lambda pairs:
                           _dc_copula_gof(pairs, 'frank', 0, 1e6, 1, _dc_limits())) FROM range(999) t(i)'''
        for threads in (1, 2):
            con.execute(f"SET threads = {threads}")
            for query in (ENDLESS, in_lambda, constant, uneven.format(0), uneven.format(1)):
                assert_stops(con, lambda: rows(con, query), press_ctrl_c)
        for way in ("df", "fetchall", "show", "to_arrow_table"):
            assert_stops(con, getattr(con.sql(ENDLESS), way), press_ctrl_c)
        assert_stops(con, lambda: con.sql(ENDLESS).create("kept"), press_ctrl_c)
        assert not rows(con, "FROM duckdb_tables() WHERE table_name = 'kept'")
    """)


@pytest.mark.slow
def test_ctrl_c_stops_a_fit_of_a_million_rows(in_a_process):
    in_a_process("""
        con.execute("CREATE TABLE t AS FROM copula_sample(copula('clayton', 2), 1000000)")
        fit = "SELECT dynamic_copula_fit(i, u, v, 'sjc') FROM t"
        rows(con, fit + " WHERE i < 99")
        error, seconds = outcome(lambda: rows(con, fit), press_ctrl_c, after=1.5)
        assert error == "interrupted" and seconds < 1, (error, seconds)
    """)


@pytest.mark.slow
def test_ctrl_c_stops_a_query_that_duckdb_leaves_running_as_it_streams(in_a_process):
    in_a_process("""
        con.execute("SET preserve_insertion_order = false; SET streaming_buffer_size = '10KB'")
        streamed = f"SELECT i FROM range(3000) t(i) UNION ALL SELECT g.p_value FROM ({ENDLESS}) t(g)"
        for _ in range(3):
            assert_stops(con, lambda: rows(con, streamed), press_ctrl_c)
    """)


@pytest.mark.slow
def test_ctrl_c_works_after_another_library_has_saved_and_restored_the_handler(in_a_process):
    """pyarrow's reader does so, here across the end of a query. Then both bindings overlap."""
    in_a_process("""
        import ctypes, pyarrow.csv

        def handler():
            action = (ctypes.c_int64 * 32)()
            ctypes.CDLL(None).sigaction(signal.SIGINT, None, action)
            return action[0]

        pythons, other = handler(), duckcop.connect(native=not native)
        rows(other, gof(3)), rows(other, QUICK)
        query = threading.Thread(target=rows, args=(con.cursor(), gof(2000)))

        class Slow:
            closed, text = False, b"a\\n1\\n"
            def read(self, size):
                query.join()
                text, self.text = self.text, b""
                return text

        query.start()
        time.sleep(0.1)
        pyarrow.csv.read_csv(Slow())
        assert_stops(con, lambda: rows(con, ENDLESS), press_ctrl_c)
        assert handler() == pythons

        cursor = con.cursor()
        query = threading.Thread(target=outcome, args=(lambda: rows(cursor, ENDLESS),))
        query.start()
        outcome(lambda: rows(other, gof(2000)), cursor.interrupt, after=0.1)
        cursor.interrupt()
        query.join()
        for connection in (con, other):
            assert_stops(connection, lambda: rows(connection, ENDLESS), press_ctrl_c)
        assert handler() == pythons
    """)


def test_ctrl_c_spares_the_queries_of_other_threads(in_a_process):
    in_a_process("""
        from concurrent.futures import ThreadPoolExecutor
        cursor = con.cursor()
        with ThreadPoolExecutor() as pool:
            background = pool.submit(outcome, lambda: rows(cursor, ENDLESS))
            try:
                assert outcome(lambda: time.sleep(60), press_ctrl_c)[0] == "interrupted"
                time.sleep(0.2)
                assert not background.done(), background.result()
                con.execute("SET VARIABLE duckcop_timeout = 60")
                assert_stops(con, lambda: rows(con, ENDLESS), press_ctrl_c)
                time.sleep(0.2)
                assert not background.done(), background.result()
            finally:
                cursor.interrupt()
            assert background.result()[0] == "interrupted"
    """)


@pytest.mark.slow
def test_a_hosts_own_handler_keeps_the_query_unless_it_raises(in_a_process):
    in_a_process("""
        pressed = []
        signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
        for threads in (1, 2):
            con.execute(f"SET threads = {threads}")
            assert outcome(lambda: rows(con, gof(2000)), press_ctrl_c, after=0.05)[0] is None
        assert len(pressed) == 2
        signal.signal(signal.SIGINT, lambda *_: sys.exit(1))
        for threads in (1, 2, 2):
            con.execute(f"SET threads = {threads}")
            assert_stops(con, lambda: con.sql(ENDLESS).fetchall(), press_ctrl_c)
    """)


def test_a_cancel_call_and_both_time_limits_stop_a_kernel(in_a_process):
    in_a_process("""
        assert_stops(con, lambda: rows(con, ENDLESS), con.interrupt)
        con.execute("SET max_execution_time = 300")
        assert_stops(con, lambda: rows(con, ENDLESS), None, "time limit of 0.3 s", within=1.3)
        con.execute("RESET max_execution_time; SET VARIABLE duckcop_timeout = 0.25")
        assert_stops(con, lambda: rows(con, ENDLESS), None, "time limit of 0.25 s", within=1.25)

        constant = "SELECT swap_cva(copula('t', 0.5, 4), 0.02, 0.03, 0.3, {})"
        con.execute("RESET VARIABLE duckcop_timeout")
        rows(con, constant.format("1"))
        con.execute("SET VARIABLE duckcop_timeout = 0.5")
        assert_stops(con, lambda: rows(con, constant.format("99, 365")), None, within=1)  # not run twice

        # The limit is on the query, though each of its calls is short.
        taus = "SELECT sum(copula_rho(copula('joe', 2 + i / 1e9))) FROM range(1000000000) t(i)"
        con.execute("RESET VARIABLE duckcop_timeout")
        rows(con, taus.replace("1000000000", "1"))
        con.execute(f"SET VARIABLE duckcop_timeout = 1; PREPARE quick AS {QUICK}")
        assert_stops(con, lambda: rows(con, taus), None, "time limit of 1 s", within=2)
        assert rows(con, "EXECUTE quick") == [(1.0,)]  # with a new deadline
    """)


def test_work_past_the_cap_is_refused_at_once_until_the_cap_is_raised(in_a_process):
    in_a_process("""
        con.execute('''CREATE TABLE t AS SELECT list(hash(i, j) % 1000003 ORDER BY j)::DOUBLE[] AS xs
                       FROM range(2000) a(i), range(100) b(j) GROUP BY i''')
        hours = "SELECT mvcopula_gof(xs, 't', n_boot := 100000) FROM t"
        rows(con, hours.replace("xs,", "xs[:2],").replace("100000", "1"))
        assert_stops(con, lambda: rows(con, hours), None, "SET VARIABLE duckcop_max_cpu_seconds")

        con.execute("SET VARIABLE duckcop_max_cpu_seconds = 5")
        assert_stops(con, lambda: rows(con, ENDLESS), None, "over the cap", within=2)
        con.execute("SET VARIABLE duckcop_max_cpu_seconds = 1e6; SET VARIABLE duckcop_timeout = 1")
        assert_stops(con, lambda: rows(con, hours), None, "time limit", within=2)
    """)


@pytest.mark.parametrize("variable", ["duckcop_timeout", "duckcop_max_cpu_seconds"])
def test_a_negative_limit_is_refused_by_name(con, variable):
    con.execute(f"SET VARIABLE {variable} = -1")
    with pytest.raises(duckdb.Error, match=f"{variable} must be at least 0; got -1"):
        one(con, gof(3))


def test_no_limit_at_all(con):
    con.execute("SET memory_limit = '-1'; SET VARIABLE duckcop_timeout = 0")
    con.execute("SET VARIABLE duckcop_max_cpu_seconds = 0")
    assert one(con, "SELECT kendall_tau(i, i) FROM range(99999) t(i)") == 1
