import { hydrateRoot } from 'react-dom/client';
import { Market } from './app.jsx';

const product = JSON.parse(document.getElementById('data').textContent);
hydrateRoot(document.getElementById('app'), <Market product={product} />);
