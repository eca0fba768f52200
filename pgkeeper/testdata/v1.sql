-- Version 1 of the table, from pg_dump --column-inserts, without its settings and its schema's name.
-- The cipher's key is 32 times the letter a.
CREATE TABLE gridsession_sessions (
    name text NOT NULL,
    sealed bytea,
    version bigint NOT NULL,
    put_at timestamp with time zone NOT NULL,
    read_at timestamp with time zone NOT NULL,
    refresh_at timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    blind_until timestamp with time zone,
    due_at timestamp with time zone NOT NULL,
    lease bigint,
    leased_until timestamp with time zone,
    skipped_by bigint,
    signed integer DEFAULT 0 NOT NULL,
    signed_until timestamp with time zone,
    failures integer DEFAULT 0 NOT NULL,
    not_before timestamp with time zone,
    doubt boolean DEFAULT false NOT NULL,
    asked_at timestamp with time zone,
    ended_at timestamp with time zone,
    ended_why text
);
COMMENT ON TABLE gridsession_sessions IS 'gridsession schema 1';
INSERT INTO gridsession_sessions (name, sealed, version, put_at, read_at, refresh_at, expires_at, blind_until, due_at, lease, leased_until, skipped_by, signed, signed_until, failures, not_before, doubt, asked_at, ended_at, ended_why) VALUES ('ended', NULL, 1403952089684395784, '2026-12-20 06:04:18.675574+00', '2026-12-20 06:04:18.675574+00', '2026-12-20 06:13:51.910606+00', '2026-12-20 06:19:18.663003+00', NULL, 'infinity', NULL, NULL, NULL, 0, NULL, 0, NULL, false, NULL, '2026-12-20 06:04:18.678778+00', 'it was logged out');
INSERT INTO gridsession_sessions (name, sealed, version, put_at, read_at, refresh_at, expires_at, blind_until, due_at, lease, leased_until, skipped_by, signed, signed_until, failures, not_before, doubt, asked_at, ended_at, ended_why) VALUES ('zoë', '\xaeb3b71fa260d98f5fd9816ebb605787703409e1b32d43f5921b3ada323cb5d5b05d7cd5b1b22626cc94d111edd993e2f917a6ed12303e9bed123050e313986ed93c45a197ffacb029814aa5449213e6a5911b34021fd8a3d9ee8923143886cb1734c7322a61144a00578e9eae611eaa57c861dd8b996b35f5beb50ca3234b2e6bb1b997f5305f39a5173013ba7b828241354bd847fca5af516b71c2b14b3392ab492453f3456a35666161b73243ce25af2687d18de4c82156a94caace91e1a698aa30c3700452cfe90d99e240ad7b79f37843d1a72cf26360edad51e8faa46c43a853e0fded30d10f9bc3624f0a72ce7ec0a811172d5cf96112975e9deaa5b269efc320fa27aa11d0e42c3e5de403df18584d30d1e368015ca24abe5586bc69e3bcaa142d19a7e272a3eb379d3ddb8c7ddaa6d7ac497b6b98179da1338801812c5c9ecc8a927c73bd416dc259fd744184b516f1e87851f62d73257bee5b126733945b8ee45bbb50a15807b8facce179e38d42987aa40fc6cfb203fee5e9289a2ba46a5a6b5a6ed5e070a5d1a7f0ff8908029653e88c64cca27c66236e1b4a4d3b7fbcdd7a0495a0fcfc8954f5041b72ddf3c50584d0b790f71089d9e01c7662d48547d18dd144ef5773100829057e31381d39b29fb880ebe1db16a5d624c9a8d6e08b2ed40ad5b2411ab1cc33167b33', 1497957200803356681, '2026-12-20 06:04:18.684426+00', '2026-12-20 06:04:18.684426+00', '2092-09-04 12:48:29.199281+00', '2126-12-20 06:04:18.684426+00', NULL, '2026-12-21 06:05:18.684426+00', NULL, NULL, NULL, 0, NULL, 0, NULL, false, NULL, NULL, NULL);
ALTER TABLE ONLY gridsession_sessions
    ADD CONSTRAINT gridsession_sessions_pkey PRIMARY KEY (name);
CREATE INDEX gridsession_sessions_due ON gridsession_sessions USING btree (due_at) WHERE (sealed IS NOT NULL);
CREATE INDEX gridsession_sessions_ended ON gridsession_sessions USING btree (ended_at) WHERE (sealed IS NULL);
CREATE INDEX gridsession_sessions_expiry ON gridsession_sessions USING btree (expires_at) WHERE (sealed IS NOT NULL);
