//! URLs, certificates and poolers.

use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Stdio};

use super::*;

/// With `env` as its only `PG…` variables.
fn migrate(url: &str, env: &[(&str, &str)]) -> Outcome {
    let folder = Database::sqlite();
    run(command(&folder, &["migrate", "--database-url", url]).envs(env.iter().copied()), "")
}

#[test]
fn no_error_prints_the_password() {
    let port = free_port();
    for url in [
        "postgres://me:hunter2@127.0.0.1:PORT/db",
        "postgres://127.0.0.1:PORT/db?user=me@srv&password=hunter2",
        "postgres://127.0.0.1:PORT?user=me@srv&password=a@hunter2",
        "postgres://me:hunter2@:PORT/db?host=127.0.0.1",
        "postgres://me:a@hunter2@127.0.0.1:PORT/db",
        "postgres://127.0.0.1:PORT/hunter2@127.0.0.1/db",
        "postgres://127.0.0.1:PORT?hunter2@127.0.0.1/db",
        "postgres://me:a#hunter2@127.0.0.1:PORT/db",
        "postgres://127.0.0.1:PORT/hunter2==@127.0.0.1/db",
        "postgres:/me:hunter2@127.0.0.1/db?host=127.0.0.1&port=PORT",
        "postgres://127.0.0.1:PORT/db&password=hunter2",
        "postgres://127.0.0.1:PORT/db?password=a&hunter2",
        "postgres://me:hunter2/x@127.0.0.1:PORT/db",
        "postgres://127.0.0.1:PORT/db?sslpassword=hunter2&pasword=hunter2",
        "postgres://127.0.0.1:PORT/db?sslmode=hunter2",
        "postgres:me:hunter2@127.0.0.1:PORT/db",
    ] {
        let outcome = migrate(&url.replace("PORT", &port.to_string()), &[]);
        assert!(outcome.code != 0 && !format!("{outcome:?}").contains("hunter2"), "{outcome:?}");
    }
    let database = Database::at(&url_at(port));
    let file = database.file("pgpass", "127.0.0.1:hunter2\n");
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o600)).unwrap();
    let mut serve = command(&database, &["serve", "--database-url", &database.url]);
    run(serve.env("PGPASSFILE", file), "").fails(1, "cannot open");
}

#[test]
fn neons_url_is_answered_with_the_one_that_works() {
    let url = format!(
        "postgresql://app:hunter2@ep-1-pooler.example.neon.tech/db?sslmode=require&channel_binding=require&hostaddr=127.0.0.1&port={}",
        free_port()
    );
    migrate(&url, &[])
        .fails(1, "`postgres://app:PASSWORD@ep-1.example.neon.tech/db?sslmode=verify-full`");
}

#[test]
fn a_safeguard_that_is_not_built_is_refused_by_name() {
    let url = url_at(free_port());
    for parameter in [
        "channel_binding=require",
        "gssencmode=require",
        "require_auth=scram-sha-256",
        "sslcrl=revoked.pem",
        "ssl_min_protocol_version=TLSv1.3",
        "sslmode=verify_full",
        "sslMode=require",
    ] {
        let name = parameter.split('=').next().unwrap();
        migrate(&format!("{url}?{parameter}"), &[]).fails(1, &format!("`{name}`"));
    }
    migrate(&url, &[("PGCHANNELBINDING", "require")]).fails(1, "`channel_binding`");
    migrate(&url, &[("PGSSLMODE", "verify_full")]).fails(1, "`sslmode`");
    migrate(&format!("{url}?channel_binding=prefer"), &[]).fails(1, "cannot open");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_url_needs_no_host_and_a_socket_no_tls() {
    let cluster = Cluster::start();
    Database::at(&cluster.url()).execute("CREATE USER u SUPERUSER PASSWORD 'p+&@'").await;
    cluster.restart_after("echo 'local all all scram-sha-256' > pg_hba.conf");
    let (port, folder) = (cluster.port, cluster.folder.path().display().to_string());
    for url in [
        format!("postgresql://u:p+&%40@/postgres?host={folder}&port={port}"),
        format!("postgresql://u:p+&%40@:{port}/postgres?host={folder}&sslmode=require"),
        format!("postgresql://u:p+&%40@{}:{port}/postgres", folder.replace('/', "%2F")),
    ] {
        migrate(&url, &[]).ok();
    }
    migrate(&format!("postgresql://u:p+&%40@:{port}/postgres"), &[("PGHOST", &folder)]).ok();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_that_is_asked_for_in_any_way_is_not_dropped() {
    let cluster = Cluster::start();
    let ask = |query, env| migrate(&format!("{}?{query}", cluster.url()), env);
    ask("password=a#b&sslmode=require", &[]).fails(1, "TLS");
    ask("ssl=true", &[]).fails(1, "TLS");
    ask("sslmode=", &[("PGSSLMODE", "require")]).fails(1, "TLS");
    assert!(
        ask("sslcert=&sslkey=&hostaddr=&connect_timeout=3", &[]).stderr.contains("connect_timeout")
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_root_vouches_for_no_more_than_it_may() {
    let cluster = Cluster::start();
    // Each has the name and the key of `ours`.
    let roots = r#"
        root() { name=$1; shift; printf '%s\n' "$@" > root.ext; openssl req -new -key ours.key -subj /CN=authority |
            openssl x509 -req -key ours.key -extfile root.ext -days $days -out $name.crt; }
        days=30
        root sound basicConstraints=CA:TRUE
        root leaf basicConstraints=CA:FALSE
        root limited basicConstraints=CA:TRUE 'nameConstraints=permitted;DNS:example.com'
        days=-1; root old basicConstraints=CA:TRUE
    "#;
    cluster.shell(&format!("{CERTIFICATES}{roots}"));
    for (certificate, host) in [("v1", "localhost"), ("v3", "127.0.0.1")] {
        cluster.present(certificate, "");
        let trusting = |root| migrate(&cluster.tls_url(host, "verify-full", root), &[]);
        trusting("sound").ok();
        let limited = (certificate == "v1").then_some("limited");
        for root in ["leaf", "old"].into_iter().chain(limited) {
            trusting(root).fails(1, "certificate");
        }
    }
}

/// `ours` and `other` are authorities. `ours` signs `v1`, `v3` and `expired`, and the client's `client`.
const CERTIFICATES: &str = r#"
    key='-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes'
    for name in ours other; do openssl req -x509 $key -keyout $name.key -out $name.crt -subj /CN=authority; done
    openssl req -x509 $key -keyout self.key -out self.crt -subj /CN=localhost
    echo subjectAltName=IP:127.0.0.1 > v3.ext
    sign() {
        name=$1 subject=$2; shift 2
        openssl req $key -keyout $name.key -subj /CN=$subject |
            openssl x509 -req -CA ours.crt -CAkey ours.key -out $name.crt "$@"
    }
    sign v1 localhost; sign v3 localhost -extfile v3.ext; sign expired localhost -days -1
    sign client postgres -extfile v3.ext
    chown --reference=. *.key
    echo 'hostssl all all 127.0.0.1/32 trust' > pg_hba.conf
    echo 'ssl = on' >> postgresql.conf
"#;

impl Cluster {
    fn present(&self, name: &str, more: &str) {
        self.restart_after(&format!(
            "cp -p {name}.key server.key; cp {name}.crt server.crt; {more}"
        ));
    }

    fn tls_url(&self, host: &str, mode: &str, root: &str) -> String {
        let url = self.url().replace("127.0.0.1", host) + "?hostaddr=127.0.0.1&sslmode=" + mode;
        match root {
            "" => url,
            "system" => url + "&sslrootcert=system",
            root => format!("{url}&sslrootcert={}/{root}.crt", self.data().display()),
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_sslmode_checks_what_the_manual_says() {
    let cluster = Cluster::start();
    cluster.shell(CERTIFICATES);
    let (name, address) = ("localhost", "127.0.0.1");
    let anywhere = [
        (name, "allow", "", ""),
        (name, "prefer", "other", ""),
        (name, "require", "", ""),
        (name, "disable", "", "no encryption"),
        (name, "require", "other", "certificate"),
        (name, "verify-ca", "other", "certificate"),
        (name, "verify-ca", "", "certificate"),
        (name, "verify-full&ssl=true", "", "certificate"),
        (name, "prefer", "system", "certificate"),
        (name, "require", "absent", "`sslrootcert`"),
    ];
    let signed = [(name, "require", "ours", ""), (address, "verify-ca", "ours", "")];
    let by_name =
        |root| [(name, "verify-full", root, ""), (address, "verify-full", root, "NotValidForName")];
    let by_address =
        [(address, "verify-full", "ours", ""), (name, "verify-full", "ours", "not valid for name")];
    let tls12 = "echo \"ssl_max_protocol_version = 'TLSv1.2'\" >> postgresql.conf";
    for (certificate, more, cases) in [
        ("v3", "", [signed, by_address].concat()),
        ("self", "", [by_name("self"), [(name, "verify-ca", "ours", "certificate"); 2]].concat()),
        ("expired", "", vec![(name, "verify-ca", "ours", "xpired")]),
        ("v1", "", [signed, by_name("ours")].concat()),
        ("v1", tls12, by_name("ours").into()),
    ] {
        cluster.present(certificate, more);
        for (host, mode, root, refusal) in anywhere.into_iter().chain(cases) {
            let outcome = migrate(&cluster.tls_url(host, mode, root), &[]);
            assert!(
                (outcome.code == 0) == refusal.is_empty() && outcome.stderr.contains(refusal),
                "{certificate} {host} {mode} {root}: {outcome:?}"
            );
        }
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_server_works_and_listens_on_a_client_certificate() {
    let cluster = Cluster::start();
    cluster.shell(CERTIFICATES);
    let only_certificates = "echo 'hostssl all all 127.0.0.1/32 cert' > pg_hba.conf
        echo \"ssl_ca_file = 'ours.crt'\" >> postgresql.conf";
    cluster.present("v1", only_certificates);
    let url = cluster.tls_url("localhost", "verify-full", "ours");
    migrate(&url, &[]).fails(1, "client certificate");
    let client = cluster.data().join("client").display().to_string();
    works_at(&format!("{url}&sslcert={client}.crt&sslkey={client}.key")).await;
}

struct Pooler(Child);

impl Drop for Pooler {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

async fn pooler_for(cluster: &Cluster, more: &str) -> (Pooler, u16) {
    let port = free_port();
    let settings = format!(
        "[databases]\npostgres = host=127.0.0.1 port={} user=postgres\n\
         [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n{more}\n",
        cluster.port
    );
    std::fs::write(cluster.folder.path().join("pooler.ini"), settings).unwrap();
    // It refuses to run as root.
    let start = r#"PATH=$PATH:/usr/sbin; exec pgbouncer $([ "$(id -u)" != 0 ] || echo -u postgres) pooler.ini"#;
    let mut shell = Command::new("sh");
    shell.args(["-c", start]).current_dir(cluster.folder.path()).stderr(Stdio::null());
    let mut pooler = Pooler(shell.spawn().unwrap());
    while tokio::net::TcpStream::connect(("127.0.0.1", port)).await.is_err() {
        assert!(pooler.0.try_wait().unwrap().is_none(), "PgBouncer did not start");
        tokio::time::sleep(std::time::Duration::from_millis(10)).await;
    }
    (pooler, port)
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn pgbouncer_needs_no_setting_in_session_mode() {
    let cluster = Cluster::start();
    let (_pooler, port) = pooler_for(&cluster, "").await;
    works_at(&url_at(port)).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_pooler_whose_reset_only_drops_prepared_statements_is_not_refused() {
    let cluster = Cluster::start();
    let (_pooler, port) = pooler_for(&cluster, "server_reset_query = DEALLOCATE ALL").await;
    migrate(&url_at(port), &[]).ok();
    works_at(&url_at(port)).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_pooler_that_shares_sessions_is_refused_before_anything_is_written() {
    let cluster = Cluster::start();
    let always = "pool_mode = transaction\nserver_reset_query_always = 1";
    for setting in
        ["pool_mode = transaction", "pool_mode = statement", "server_reset_query =", always]
    {
        let (_pooler, port) = pooler_for(&cluster, setting).await;
        for _ in 0..2 {
            migrate(&url_at(port), &[]).fails(1, "session mode, resetting with DISCARD ALL");
        }
    }
    assert_eq!(Database::at(&cluster.url()).count("pg_stat_user_tables").await, 0);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_process_starts_on_two_connections() {
    let cluster = Cluster::start();
    let (_pooler, port) = pooler_for(&cluster, "default_pool_size = 2").await;
    let server = Server::start(&Database::at(&url_at(port)), &[]);
    let admin = server.admin().await;
    assert_eq!(admin.on(&admin.corpus("c").await).await, ALL);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_process_makes_do_with_the_connections_that_it_gets_and_gives_them_back() {
    let cluster = Cluster::start();
    let watcher = Database::at(&cluster.url());
    watcher.execute("CREATE USER tenant CONNECTION LIMIT 4").await;
    watcher.execute("GRANT ALL ON SCHEMA public TO tenant").await;
    let (_pooler, port) = pooler_for(&cluster, "default_pool_size = 4").await;

    let mut servers = Vec::new();
    for url in [cluster.url().replace("postgres@", "tenant@"), url_at(port)] {
        let server = Server::start(&Database::at(&url), &[]);
        let admin = server.admin().await;
        let work = async |n: usize| admin.on(&admin.corpus(&format!("c{n}")).await).await;
        assert_eq!(join_all((0..24).map(work)).await, [ALL; 24], "{url}");
        assert!(server.log().contains("may be full"), "{url}");
        servers.push(server);
    }
    let theirs = "pg_stat_activity WHERE usename = 'tenant'";
    eventually("it keeps a reader and a writer", async || watcher.count(theirs).await == 2).await;
}

/// Migrates, writes, reads a long value and listens.
async fn works_at(url: &str) {
    let server = Server::start(&Database::at(url), &[]);
    let admin = server.admin().await;
    let (ann, id) = (admin.user("ann").await, admin.document("d", None).await);
    let mut socket = ann.watch(&id, "not found").await;
    admin.share(&id, &ann.id, "READ").await;
    assert_eq!(socket.answer().await, "READ");
    let (file, content) = (format!("/api/documents/{id}/file?name=f"), "long ".repeat(600_000));
    admin.http("PUT", &file, &[], content.clone()).await;
    assert!(ann.get(&file).await.text() == content);
}
