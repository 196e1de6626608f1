import { renderToString } from 'react-dom/server.edge';
import { Market } from './app.jsx';

export const render = (product) => renderToString(<Market product={product} />);
