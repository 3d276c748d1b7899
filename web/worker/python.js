// Start Pyodide with NumPy, reedsolo and verifier_core.

import createPyodideModule from "../vendor/pyodide/pyodide.asm.js";
import { loadPyodide } from "../vendor/pyodide/pyodide.js";

const ARCHIVES = ["../vendor/numpy.zip", "../vendor/reedsolo.zip", "core.zip"];

// Two thirds of NumPy's files are never imported here, and unpacking them would slow every start.
const UNPACK = `
import io, re, site, zipfile

UNUSED = re.compile(r"numpy/(f2py|random|testing|_core/(include|lib))/|.*\\.(pyi$|dist-info/)")

def unpack(data):
    with zipfile.ZipFile(io.BytesIO(data.to_bytes())) as archive:
        wanted = [name for name in archive.namelist() if not UNUSED.match(name)]
        archive.extractall(site.getsitepackages()[0], wanted)

unpack
`;

/**
 * @param {string} path
 * @returns {Promise<Uint8Array>}
 */
async function download(path) {
  const response = await fetch(new URL(path, import.meta.url));
  if (!response.ok) throw new Error(`${path}: HTTP ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
}

/**
 * Pyodide needs its WebAssembly served as application/wasm, which not every host does, and waits for ever
 * if it cannot be loaded. This mends the first and reports the second.
 * @returns {Promise<never>}
 */
function watchWasmLoading() {
  const instantiateStreaming = WebAssembly.instantiateStreaming;
  return new Promise((_, reject) => {
    WebAssembly.instantiateStreaming = async (source, imports) => {
      try {
        const response = await source;
        const headers = { "Content-Type": "application/wasm" };
        const typed = response.headers.get("Content-Type") === headers["Content-Type"];
        return await instantiateStreaming(
          typed ? response : new Response(response.body, { headers }),
          imports,
        );
      } catch (error) {
        reject(error);
        throw error;
      }
    };
  });
}

/** @returns {Promise<any>} the module bridge.py */
export async function startPython() {
  const indexURL = new URL("../vendor/pyodide/", import.meta.url).href;
  const [pyodide, ...archives] = await Promise.all([
    Promise.race([watchWasmLoading(), loadPyodide({ indexURL, createPyodideModule })]),
    ...ARCHIVES.map(download),
  ]);
  const unpack = pyodide.runPython(UNPACK);
  for (const archive of archives) unpack(archive);
  unpack.destroy();
  return pyodide.pyimport("bridge");
}
