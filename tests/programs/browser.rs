//! Drives headless Chromium through chromedriver, by the WebDriver protocol.

use crate::harness::{Scratch, eventually, tool};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

/// WebDriver's character for a key, for [`Browser::type_into`].
pub(crate) const ENTER: &str = "\u{e007}";

/// A browser that can look up no name. It ends when dropped.
pub(crate) struct Browser {
    driver: Child,
    address: String,
    session: String,
    /// Holds the profile and the downloads.
    scratch: Scratch,
}

impl Browser {
    /// Starts a browser, and waits until it has loaded `url`.
    pub(crate) fn open(url: &str) -> Self {
        let mut driver = Command::new("chromedriver")
            .arg("--port=0")
            .stdout(Stdio::piped())
            .spawn()
            .expect("chromedriver must be on PATH");
        let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines();
        let port = lines.find_map(|line| {
            let line = line.unwrap();
            let (_, port) = line.split_once("started successfully on port ")?;
            Some(port.trim_end_matches('.').to_owned())
        });
        std::thread::spawn(move || lines.map_while(Result::ok).count());
        let mut browser = Self {
            driver,
            address: format!("127.0.0.1:{}", port.unwrap()),
            session: String::new(),
            scratch: Scratch::new(),
        };
        let wishes = json!({"capabilities": {"alwaysMatch": {"goog:chromeOptions": {
            "args": browser.flags(),
            "prefs": {"download.default_directory": browser.scratch.path("downloads")},
        }}}});
        let session = browser.request("POST", "", &wishes).unwrap();
        browser.session = format!("/{}", session["sessionId"].as_str().unwrap());
        browser.go(url);
        browser
    }

    fn flags(&self) -> Vec<String> {
        let mut flags = Vec::from(
            [
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--no-proxy-server",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                "--window-size=1280,900",
            ]
            .map(String::from),
        );
        flags.push(format!("--user-data-dir={}", self.scratch.path("profile")));
        // Chromium's sandbox does not start as root.
        if tool("id", &["-u"]).trim() == "0" {
            flags.push("--no-sandbox".into());
        }
        flags
    }

    /// Gives the answer's `value`, as an error unless the status is 200.
    fn request(&self, method: &str, path: &str, body: &Value) -> Result<Value, Value> {
        let (body, address, session) = (body.to_string(), &self.address, &self.session);
        let exchange = || -> std::io::Result<(bool, Value)> {
            let mut stream = TcpStream::connect(address)?;
            let request = format!(
                "{method} /session{session}{path} HTTP/1.1\r\nHost: {address}\r\n\
                 Content-Length: {}\r\n\r\n{body}",
                body.len()
            );
            stream.write_all(request.as_bytes())?;
            let mut reader = BufReader::new(stream);
            let head = reader.by_ref().lines().map_while(Result::ok);
            let head: Vec<_> = head.take_while(|line| !line.is_empty()).collect();
            let is_ok = head.first().is_some_and(|line| line.contains(" 200 "));
            // chromedriver keeps the connection open, so only the one value is read.
            let answer = serde_json::Deserializer::from_reader(reader)
                .into_iter()
                .next();
            Ok((is_ok, answer.transpose()?.unwrap_or_default()))
        };
        match exchange() {
            Ok((true, answer)) => Ok(answer["value"].clone()),
            Ok((false, answer)) => Err(answer["value"]["message"].clone()),
            Err(error) => Err(error.to_string().into()),
        }
    }

    /// Loads another page.
    pub(crate) fn go(&self, url: &str) {
        self.request("POST", "/url", &json!({"url": url})).unwrap();
    }

    /// Acts on the first match of a CSS selector, as soon as there is one that takes the action.
    fn act(&self, selector: &str, action: &str, body: &Value) {
        let search = json!({"using": "css selector", "value": selector});
        eventually(|| {
            let outcome = self.request("POST", "/element", &search).and_then(|found| {
                let id = found.as_object().unwrap().values().next().unwrap();
                let path = format!("/element/{}/{action}", id.as_str().unwrap());
                self.request("POST", &path, body)
            });
            outcome.map_err(|why| eprintln!("{selector}: {why}")).ok()
        });
    }

    pub(crate) fn click(&self, selector: &str) {
        self.act(selector, "click", &json!({}));
    }

    /// Gives the element the focus, and presses these keys.
    pub(crate) fn type_into(&self, selector: &str, keys: &str) {
        self.act(selector, "value", &json!({"text": keys}));
    }

    /// Runs the body of a function in the page, and gives what it returns.
    pub(crate) fn run(&self, script: &str) -> Value {
        let call = json!({"script": script, "args": []});
        self.request("POST", "/execute/sync", &call).unwrap()
    }

    /// Waits until a JavaScript expression is true.
    pub(crate) fn wait_until(&self, expression: &str) {
        eprintln!("waiting until {expression}");
        let script = format!("return Boolean({expression})");
        eventually(|| (self.run(&script) == true).then_some(()));
    }

    /// The text of each match of a CSS selector.
    pub(crate) fn texts(&self, selector: &str) -> Vec<String> {
        let all = format!("document.querySelectorAll({})", json!(selector));
        let texts = self.run(&format!("return [...{all}].map(each => each.textContent)"));
        serde_json::from_value(texts).unwrap()
    }

    /// Waits for a file that the page saves.
    pub(crate) fn download(&self, name: &str) -> String {
        let path = self.scratch.path(&format!("downloads/{name}"));
        eventually(|| {
            let text = std::fs::read_to_string(&path).ok();
            text.filter(|text| !text.is_empty())
        })
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.request("DELETE", "", &json!({}));
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}
