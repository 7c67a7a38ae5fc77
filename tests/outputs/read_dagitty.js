// Prints a model as dagitty's own parser reads it. The parser comes from the webpack bundles in
// the folder given first, which the jupyterlab-dagitty package installs.
const fs = require("fs");
const path = require("path");

const [folder, model] = process.argv.slice(2);
globalThis.self = globalThis;
const chunks = (globalThis.rspackChunkjupyterlab_dagitty = []);
for (const name of fs.readdirSync(folder).filter((name) => /^\d+\..*\.js$/.test(name))) {
  require(path.join(folder, name));
}
const modules = chunks.flatMap(([, byId]) => Object.values(byId));

function load(telltale, dependency) {
  const module = { exports: {} };
  const runtime = Object.assign(() => dependency, {
    g: globalThis,
    r() {},
    d(exports, getters) {
      for (const [key, get] of Object.entries(getters)) Object.defineProperty(exports, key, { get });
    },
  });
  const source = modules.find((candidate) => String(candidate).includes(telltale));
  source.call(module.exports, module, module.exports, runtime);
  return module.exports;
}

const dagitty = load("GraphDotParser", load("allKeys:"));
const graph = dagitty.GraphParser.parseDot(fs.readFileSync(model, "utf8"));
const ids = (vertices) => vertices.map((vertex) => vertex.id);
console.log(
  JSON.stringify({
    type: graph.getType(),
    nodes: ids(graph.getVertices()),
    latents: ids(graph.getLatentNodes()),
    edges: graph.getEdges().map((edge) => [edge.v1.id, edge.directed, edge.v2.id]),
  }),
);
