//! What all tests share: running the binary in a folder of its own, and comparing numbers.

use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::Value;

/// A time limit that no test reaches, so that no result depends on the machine's speed.
const NO_TIME_LIMIT: [&str; 2] = ["--time-limit", "365d"];

/// An amount of work: `quick` in a plain `cargo test`, and `thorough` if `WATTLE_THOROUGH` is set.
pub fn scaled<T>(quick: T, thorough: T) -> T {
    match std::env::var_os("WATTLE_THOROUGH") {
        Some(value) if !value.is_empty() => thorough,
        _ => quick,
    }
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The entries of one of the project's folders, in order.
pub fn files_in(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(root().join(folder)).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

/// The path of a model in the corpus.
pub fn case(name: &str) -> String {
    root()
        .join(format!("tests/corpus/{name}.watt"))
        .display()
        .to_string()
}

/// The text of a small model that once went wrong, by its file's name.
pub fn input(name: &str) -> String {
    std::fs::read_to_string(root().join("tests/data/inputs").join(name)).unwrap()
}

/// Fails a right simulator about once in 150,000 tries.
#[track_caller]
pub fn assert_sampled(found: f64, expected: f64, runs: f64, slack: f64, what: &str) {
    let allowed = 4.5 * (expected * (1.0 - expected) / runs).sqrt() + slack;
    assert!(
        (found - expected).abs() <= allowed,
        "{what}: {found}, expected {expected} within {allowed}"
    );
}

/// Checks the `probability` of an answer against an exact value.
#[track_caller]
pub fn assert_estimates(answer: &Value, expected: f64) {
    assert_sampled(
        number(answer, "probability"),
        expected,
        number(answer, "runs"),
        0.0,
        "probability",
    );
}

#[track_caller]
pub fn number(answer: &Value, key: &str) -> f64 {
    answer[key]
        .as_f64()
        .unwrap_or_else(|| panic!("no number `{key}` in {answer}"))
}

#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Bad input: exit code 2, nothing on standard output, and a message with `cause`.
    #[track_caller]
    pub fn refused(self, cause: &str) -> String {
        assert_eq!(
            (self.code, self.stdout.as_str()),
            (2, ""),
            "expected `{cause}`: {}",
            self.stderr
        );
        assert!(
            self.stderr.contains(cause),
            "no `{cause}` in:\n{}",
            self.stderr
        );
        self.stderr
    }
}

/// An empty folder to run in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write(name, content);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Copies the files of one of the project's folders into the subfolder `to`.
    pub fn copy_from(&self, from: &str, to: &str) {
        for path in files_in(from) {
            let name = format!("{to}/{}", path.file_name().unwrap().display());
            self.write(&name, std::fs::read(&path).unwrap());
        }
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.pipe("", arguments)
    }

    /// Runs the binary with this standard input. A command that has a time limit by default runs
    /// without one, so a test must ask `solve` for a tolerance that it can reach.
    pub fn pipe(&self, input: &str, arguments: &[&str]) -> Outcome {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wattle"));
        // Without a PATH, a Modest Toolset on this machine stays out of the tests.
        command
            .current_dir(self.0.path())
            .env("PATH", "")
            .args(arguments)
            .write_stdin(input);
        let is_timed = matches!(arguments, ["solve" | "crosscheck", ..]);
        if is_timed && !arguments.contains(&"--time-limit") {
            command.args(NO_TIME_LIMIT);
        }

        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            code: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

pub fn wattle(arguments: &[&str]) -> Outcome {
    Folder::new().run(arguments)
}

/// Runs a command on a model given as text.
pub fn on(model: &str, command: &str, flags: &[&str]) -> Outcome {
    Folder::new().pipe(model, &[&[command, "-"], flags].concat())
}

/// A 100 Wh linear battery under these steps.
pub fn profile(steps: &str) -> String {
    format!("storage linear {{ capacity = 100 Wh }}\nprofile {{\n{steps}\n}}\n")
}

/// `P(X > x)` for a sum of `count` unit exponentials.
pub fn erlang_tail(count: u32, x: f64) -> f64 {
    (0..count)
        .map(|term| (f64::from(term) * x.ln() - x - libm::lgamma(f64::from(term + 1))).exp())
        .sum()
}

/// A third-party file, which is not part of the project.
pub fn shared(path: &str) -> String {
    format!(
        "{}/{path}",
        std::env::var("WATTLE_SHARED").expect("WATTLE_SHARED is set")
    )
}
